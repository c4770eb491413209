#pragma once

#include "support/lazy.hpp"
#include "support/types.hpp"

namespace npmc {

// The covariates of a run of tests, with what the tests share: sort orders, means and covariances.
// Each is computed on first use, by one fixed routine, so a test's result does not depend on which
// tests ran before it. Safe to use from several threads.
class Columns {
 public:
  // Keeps a view of `x`.
  explicit Columns(MatrixView x);

  Index rows() const { return x_.rows(); }
  Index size() const { return x_.cols(); }
  auto operator[](Index j) const { return x_.col(j); }

  bool is_constant(Index j) const { return constant_[j]; }
  Indices varying(const Indices& columns) const;
  const Indices& order(Index j) const;
  // Minus its mean, and padded with zeros to a whole pack.
  const Vector& centred(Index j) const;
  // The lower triangle, with divisor n.
  Matrix covariance(const Indices& columns) const;
  Matrix gather(const Indices& columns) const { return x_(Eigen::placeholders::all, columns); }
  // The columns times `directions`, up to a shift. Equal rows give exactly equal results, and a
  // lone column comes back unchanged, so ties and window edges survive.
  Matrix project(const Indices& columns, const Matrix& directions) const;

 private:
  MatrixView x_;
  std::vector<char> constant_;
  std::vector<Lazy<Indices>> orders_;
  std::vector<Lazy<Vector>> centred_;
  mutable std::vector<std::atomic<double>> covariances_;  // NaN until known; empty if too many
};

}  // namespace npmc
