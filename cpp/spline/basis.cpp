#include "spline/basis.hpp"

#include <utility>

#include "support/sort.hpp"

namespace npmc {
namespace {

constexpr double kMargin = 0.05;

// The scaled Bernoulli polynomials, as functions of k1 = x - 1/2.
double k2(double k1) { return (k1 * k1 - 1.0 / 12) * 0.5; }
double k3(double k1) { return k1 * (k1 * k1 - 0.25) * (1.0 / 6); }
double k4(double k1) { return (k1 * k1 * (k1 * k1 - 0.5) + 7.0 / 240) * (1.0 / 24); }

}  // namespace

SplineBasis::SplineBasis(std::vector<Covariate> covariates, const std::vector<Term>& terms,
                         Index linear_terms, MatrixView knots)
    : covariates_(std::move(covariates)), parametric_{{-1, {}}}, knots_(encode(knots)) {
  for (Index t = 0; t < length(terms); ++t) add_products(t, terms[t], t < linear_terms);
}

void SplineBasis::add_products(Index term, const Term& columns, bool linear_only) {
  std::vector<Product> products{{term, {}}};
  for (const Index column : columns) {
    const Covariate& covariate = covariates_.at(column);
    if (covariate.width == 0) return;
    std::vector<Product> longer;
    for (const bool penalised : {false, true}) {
      if (penalised ? linear_only || covariate.levels == 2 : covariate.levels > 2) continue;
      for (Product product : products) {
        product.factors.push_back({column, penalised});
        longer.push_back(std::move(product));
      }
    }
    products = std::move(longer);
  }
  for (Product& product : products) {
    const bool penalised = std::any_of(product.factors.begin(), product.factors.end(),
                                       [](const Factor& factor) { return factor.penalised; });
    (penalised ? components_ : parametric_).push_back(std::move(product));
  }
}

Matrix SplineBasis::encode(MatrixView x) const {
  Matrix encoded(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const auto [low, width, levels] = covariates_.at(j);
    const auto values = x.col(j).array();
    if (levels > 2 || width == 0) {
      encoded.col(j) = values;
    } else if (levels == 2) {
      encoded.col(j) = (values < 0).select(0, values - 0.5);
    } else {
      encoded.col(j) = ((values - low) / width - 0.5) * (1 / (1 + 2 * kMargin));
    }
  }
  return encoded;
}

bool SplineBasis::is_inside(const Matrix& encoded) const {
  for (Index j = 0; j < encoded.cols(); ++j) {
    if (covariates_[j].width == 0) continue;
    const double low = encoded.col(j).minCoeff(), high = encoded.col(j).maxCoeff();
    if (covariates_[j].levels > 2 ? low < 0 : low < -0.5 || high > 0.5) return false;
  }
  return true;
}

void SplineBasis::fill_parametric(const Matrix& encoded, Eigen::Ref<Matrix> out) const {
  out.setOnes();
  for (Index k = 0; k < length(parametric_); ++k) {
    for (const Factor& factor : parametric_[k].factors)
      out.col(k).array() *= encoded.col(factor.column).array();
  }
}

void SplineBasis::fill_penalised(const Matrix& encoded, Index column, Index knot, bool inside,
                                 double* out) const {
  const double *x = &encoded(0, column), z = knots_(knot, column);
  const Index rows = encoded.rows();
  if (const Index levels = covariates_[column].levels) {
    for (Index i = 0; i < rows; ++i) out[i] = x[i] < 0 ? 0 : (x[i] == z) - 1.0 / levels;
    return;
  }
  const double quadratic = k2(z), cubic = k3(z);
  if (inside) {
    for (Index i = 0; i < rows; ++i) out[i] = k2(x[i]) * quadratic - k4(std::abs(x[i] - z) - 0.5);
    return;
  }
  for (Index i = 0; i < rows; ++i) {
    const double edge = std::clamp(x[i], -0.5, 0.5);
    out[i] = k2(edge) * quadratic - k4(std::abs(edge - z) - 0.5) +
             (x[i] - edge) * (edge * quadratic + cubic);
  }
}

void SplineBasis::fill_kernels(const Matrix& encoded, const Matrix& weights,
                               Eigen::Ref<Matrix> out) const {
  out.setZero();
  Matrix penalised(encoded.rows(), encoded.cols());
  const Index rows = encoded.rows();
  if (rows == 0) return;
  const bool inside = is_inside(encoded);
  Vector product(rows);
  Indices filled_for(encoded.cols(), -1), used;
  for (Index c = 0; c < length(components_); ++c) {
    if (!weights.row(c).isZero(0)) used.push_back(c);
  }
  for (Index knot = 0; knot < knots(); ++knot) {
    for (const Index c : used) {
      // The kernel is scale times left times right, of which only the last is sure to be there.
      const double *left = nullptr, *right = nullptr;
      double scale = 1;
      for (const auto [column, is_penalised] : components_[c].factors) {
        if (left) {
          for (Index i = 0; i < rows; ++i) product[i] = left[i] * right[i];
          right = product.data();
        }
        if (is_penalised && std::exchange(filled_for[column], knot) != knot)
          fill_penalised(encoded, column, knot, inside, &penalised(0, column));
        if (!is_penalised) scale *= knots_(knot, column);
        left = std::exchange(right, is_penalised ? &penalised(0, column) : &encoded(0, column));
      }
      for (Index g = 0; g < weights.cols(); ++g) {
        const double weight = scale * weights(c, g);
        double* to = &out(0, g * knots() + knot);
        if (weight == 0) continue;
        if (left) {
          for (Index i = 0; i < rows; ++i) to[i] += weight * left[i] * right[i];
        } else {
          for (Index i = 0; i < rows; ++i) to[i] += weight * right[i];
        }
      }
    }
  }
}

Matrix SplineBasis::penalties(const Matrix& weights) const {
  Matrix result(knots(), weights.cols() * knots());
  fill_kernels(knots_, weights, result);
  return result;
}

std::vector<Covariate> describe_covariates(MatrixView x, const Indices& levels) {
  std::vector<Covariate> covariates;
  for (Index j = 0; j < x.cols(); ++j) {
    const double low = x.col(j).minCoeff();
    covariates.push_back({low, x.col(j).maxCoeff() - low, levels.at(j)});
  }
  return covariates;
}

Index default_knot_count(Index rows) {
  // At a ninth power the product is whole, and pow's last digit must not round it up.
  return std::max<Index>(30, static_cast<Index>(std::ceil(10 * std::pow(rows, 2.0 / 9) - 1e-9)));
}

Indices choose_knots(MatrixView x, const Indices& levels, Index count) {
  const RowRuns runs = sort_rows(x);
  count = std::min(count, runs.count());
  Indices knots(count);
  for (Index k = 0; k < count; ++k) {
    // One row from each stratum of the sorted rows. Its place there follows the golden ratio,
    // because a fixed stride would keep meeting the same levels of a factorial design.
    const Index first = k * runs.count() / count, size = (k + 1) * runs.count() / count - first;
    const double place = std::fmod(0.5 + k * 0.6180339887498949, 1.0);
    knots[k] = runs.order[runs.starts[first + static_cast<Index>(place * size)]];
  }
  for (Index j = 0; j < x.cols(); ++j) {
    if (levels[j] <= 2) continue;
    std::vector<bool> covered(levels[j]);
    const auto level = [&](Index row) { return covered.at(static_cast<Index>(x(row, j))); };
    for (const Index row : knots) level(row) = true;
    for (const Index row : runs.order) {
      if (!level(row)) knots.push_back(row);
      level(row) = true;
    }
  }
  return knots;
}

}  // namespace npmc
