#include "mekro/loss.hpp"

#include "support/gaussian_pairs.hpp"

namespace npmc {
namespace {

// For each pair of a block, adds term and term * (the other row's y) to the first row's sums, and
// if kBoth to the second's. The term is the pair's weight times factor(difference in z).
template <bool kBoth, class Factor>
NPMC_INLINE void add_block(const GaussianPairs::Block& weights, Index row, Index first, Index count,
                           const double* z, const double* y, const Factor& factor, double* plain,
                           double* response) {
  Pack row_plain[Pack::kSize], row_response[Pack::kSize];
  NPMC_UNROLL
  for (int r = 0; r < Pack::kSize; ++r) row_plain[r] = row_response[r] = 0.0;
  for (Index k = 0; k < count; k += Pack::kSize) {
    const Pack other_z = Pack::load(z + first + k), other_y = Pack::load(y + first + k);
    Pack other_plain = kBoth ? Pack::load(plain + first + k) : 0.0,
         other_response = kBoth ? Pack::load(response + first + k) : 0.0;
    NPMC_UNROLL
    for (int r = 0; r < Pack::kSize; ++r) {
      const Pack term = factor(Pack::load(&weights[r][k]), other_z - z[row + r]);
      row_plain[r] += term;
      row_response[r] = mul_add(term, other_y, row_response[r]);
      other_plain += term;
      other_response = mul_add(term, y[row + r], other_response);
    }
    if constexpr (kBoth) {
      other_plain.store(plain + first + k);
      other_response.store(response + first + k);
    }
  }
  add_lane_sums(row_plain, plain + row);
  add_lane_sums(row_response, response + row);
}

// For each of the leading rows, over all other rows: the sums of w and of w y, then with `slopes`
// for each column those of w D and w D y.
Matrix pair_sums(const GaussianPairs& pairs, const Vector& y, Index leading, bool slopes) {
  std::vector<Matrix> parts(pairs.parts());
  const double cost = 0.2 * leading * pairs.rows() * (4 + pairs.columns());
  parallel_for(pairs.parts(), cost, [&](Index part) {
    Matrix& sums = parts[part];
    sums.setZero(round_up(leading, GaussianPairs::kTile), 2 * (slopes * pairs.columns() + 1));
    GaussianPairs::Block weights;
    pairs.for_each_block(part, leading, [&](Index row, Index first, Index count) {
      pairs.fill(row, first, count, 0, weights);
      const auto add = [&](Index slot, const double* z, const auto& factor) {
        double *plain = &sums(0, 2 * slot), *response = &sums(0, 2 * slot + 1);
        first < leading
            ? add_block<true>(weights, row, first, count, z, y.data(), factor, plain, response)
            : add_block<false>(weights, row, first, count, z, y.data(), factor, plain, response);
      };
      add(0, y.data(), [](Pack weight, Pack) { return weight; });
      for (Index j = 0; j < pairs.columns() && slopes; ++j) {
        if (const double cap = pairs.cap(j); cap == kInfinity) {
          add(j + 1, pairs.column(j), [](Pack weight, Pack gap) { return weight * (gap * gap); });
        } else {
          add(j + 1, pairs.column(j),
              [cap](Pack weight, Pack gap) { return weight * min(gap * gap, cap); });
        }
      }
    });
  });
  for (Index part = 1; part < length(parts); ++part) parts[0] += parts[part];
  return std::move(parts[0]);
}

}  // namespace

MekroLoss mekro_loss(const MekroData& data, const Indices& columns, VectorView inverse_bandwidths,
                     Index scored, bool slopes) {
  const Index n = data.y.size();
  const auto own = data.y.head(scored).array();
  if (columns.empty()) {
    const double mean = data.y.mean();
    return {(own - mean).square().mean(), {}, 1, Vector::Constant(scored, mean)};
  }
  const GaussianPairs pairs(data.x, columns, data.scales(columns, inverse_bandwidths),
                            data.categorical);
  Vector y = Vector::Zero(pairs.padded_rows());
  y.head(n) = data.y;
  const Matrix sums = pair_sums(pairs, y, scored, slopes);
  const auto column = [&](Index k) { return sums.col(k).head(scored).array(); };

  // Each row has weight 1 with itself.
  const Eigen::ArrayXd leverage = (1 + column(0)).inverse();
  const Eigen::ArrayXd residuals = (own * column(0) - column(1)) * leverage;
  MekroLoss loss{residuals.square().mean(), Vector(slopes * length(columns)),
                 leverage.sum() * (1.0 * n / scored), own - residuals};
  for (Index j = 0; j < loss.elasticities.size(); ++j) {
    loss.elasticities[j] =
        4 * (residuals * leverage * (column(2 * j + 3) - loss.fitted.array() * column(2 * j + 2)))
                .mean();
  }
  return loss;
}

Vector mekro_predict(const MekroData& data, VectorView inverse_bandwidths, MatrixView points) {
  Indices columns;
  for (Index j = 0; j < inverse_bandwidths.size(); ++j) {
    if (inverse_bandwidths[j] > 0) columns.push_back(j);
  }
  const Vector scales = data.scales(columns, inverse_bandwidths(columns));
  const GaussianPairs pairs(data.x, columns, scales, data.categorical);
  const Index n = pairs.rows(), padded = pairs.padded_rows();
  Vector y = Vector::Zero(padded), predicted(points.rows());
  y.head(n) = data.y;
  parallel_spans(points.rows(), 16, 2.0 * n * points.rows(), [&](Index first, Index last) {
    Vector exponents(padded);
    for (Index i = first; i < last; ++i) {
      exponents.head(n).setZero();
      exponents.tail(padded - n).setConstant(kInfinity);
      for (Index j = 0; j < length(columns); ++j) {
        const Eigen::Map<const Eigen::ArrayXd> z(pairs.column(j), n);
        exponents.head(n).array() +=
            (z - points(i, columns[j]) * scales[j]).square().min(pairs.cap(j));
      }
      // Relative to the nearest row, so that a far point does not give 0 / 0.
      const double nearest = exponents.minCoeff();
      Pack total = 0.0, response = 0.0;
      for (Index k = 0; k < padded; k += Pack::kSize) {
        const Pack weight = decay(Pack::load(&exponents[k]) - nearest);
        total += weight;
        response = mul_add(weight, Pack::load(&y[k]), response);
      }
      predicted[i] = sum(response) / sum(total);
    }
  });
  return predicted;
}

}  // namespace npmc
