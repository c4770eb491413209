#include "reduction/columns.hpp"

#include "support/parallel.hpp"
#include "support/simd.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

// Covariances are kept when they take no more room than the data, or little room at all.
constexpr Index kAlwaysCachedColumns = 512;

}  // namespace

Columns::Columns(MatrixView x)
    : x_(x),
      constant_(x.cols()),
      orders_(x.cols()),
      centred_(x.cols()),
      covariances_(x.cols() <= std::max(x.rows(), kAlwaysCachedColumns) ? square(x.cols()) : 0) {
  for (Index j = 0; j < size(); ++j) constant_[j] = npmc::is_constant(x_.col(j));
  for (auto& entry : covariances_) entry.store(kNaN, std::memory_order_relaxed);
}

Indices Columns::varying(const Indices& columns) const {
  Indices kept;
  kept.reserve(columns.size());
  for (const Index j : columns) {
    if (!constant_.at(j)) kept.push_back(j);
  }
  return kept;
}

const Indices& Columns::order(Index j) const {
  return orders_[j].get([&] { return stable_order(x_.col(j)); });
}

const Vector& Columns::centred(Index j) const {
  return centred_[j].get([&] {
    Vector values(round_up(rows(), Pack::kSize));
    values.head(rows()) = x_.col(j).array() - x_(0, j);
    values.head(rows()).array() -= values.head(rows()).mean();
    values.tail(values.size() - rows()).setZero();
    return values;
  });
}

Matrix Columns::covariance(const Indices& columns) const {
  const Index count = length(columns);
  Matrix result = Matrix::Zero(count, count);
  parallel_for(count, 0.1 * rows() * count * count, [&](Index b) {
    for (Index a = b; a < count; ++a) {
      const auto [j, k] = std::minmax(columns[a], columns[b]);
      auto* cached = covariances_.empty() ? nullptr : &covariances_[j * size() + k];
      double value = cached ? cached->load(std::memory_order_relaxed) : kNaN;
      if (std::isnan(value)) {
        value = padded_dot(centred(j).data(), centred(k).data(), centred(j).size()) / rows();
        if (cached) cached->store(value, std::memory_order_relaxed);
      }
      result(a, b) = value;
    }
  });
  return result;
}

Matrix Columns::project(const Indices& columns, const Matrix& directions) const {
  if (length(columns) == 1) return gather(columns);
  Matrix projected = Matrix::Zero(rows(), directions.cols());
  for (Index k = 0; k < directions.cols(); ++k) {
    double* out = &projected(0, k);
    for (Index a = 0; a < length(columns); ++a) {
      const double* values = centred(columns[a]).data();
      const double weight = directions(a, k);
      for (Index i = 0, n = rows(); i < n; ++i) out[i] += weight * values[i];
    }
  }
  return projected;
}

}  // namespace npmc
