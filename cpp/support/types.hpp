#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <vector>

static_assert(EIGEN_VERSION_AT_LEAST(5, 0, 0), "nonpmodelcheck needs Eigen 5");

namespace npmc {

using Index = Eigen::Index;
using Indices = std::vector<Index>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using VectorView = Eigen::Ref<const Vector>;
using MatrixView = Eigen::Ref<const Matrix>;

inline constexpr double kPi = 3.141592653589793;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

template <class Container>
Index length(const Container& items) {
  return static_cast<Index>(items.size());
}

constexpr Index ceil_div(Index count, Index step) { return (count + step - 1) / step; }

constexpr Index round_up(Index count, Index step) { return ceil_div(count, step) * step; }

// A count must not come from a library's cbrt or pow, whose last digit differs between systems.
constexpr Index floor_cbrt(Index value) {
  Index root = 0;
  while ((root + 1) * (root + 1) * (root + 1) <= value) ++root;
  return root;
}

constexpr Index round_cbrt(Index value) { return (floor_cbrt(8 * value) + 1) / 2; }

constexpr double whole_power(double base, Index exponent) {
  double result = 1;
  while (exponent-- > 0) result *= base;
  return result;
}

template <class T>
T square(const T& value) {
  return value * value;
}

template <class Columns>
Matrix side_by_side(const Columns& columns, Index rows) {
  Matrix matrix(rows, length(columns));
  for (Index k = 0; k < matrix.cols(); ++k) matrix.col(k) = columns[k];
  return matrix;
}

inline Indices sorted_distinct(Indices items) {
  std::sort(items.begin(), items.end());
  items.erase(std::unique(items.begin(), items.end()), items.end());
  return items;
}

inline bool is_constant(VectorView values) { return (values.array() == values[0]).all(); }

// The mean, summed about the first value so that a large offset costs no digits and a constant
// vector gives exactly its value.
inline double accurate_mean(VectorView values) {
  const Vector shifted = values.array() - values[0];
  return values[0] + shifted.mean();
}

}  // namespace npmc
