#include "engine/common_causes/curve.hpp"

#include "engine/table/shapes.hpp"

namespace npmc {

Vector first_cosine(const Eigen::ArrayXd& score) { return score.min(kPi).max(0).cos(); }

Curve::Curve(Eigen::ArrayXd score, bool is_step)
    : score_(std::move(score)),
      first_(is_step ? Vector((1 + score_.min(40).max(-40).exp()).inverse())
                     : first_cosine(score_)),
      is_step_(is_step) {}

Blockwise Curve::shapes(Index count) const {
  return {rows(), is_step_ ? 1 : count, [this](Index row, Block block) {
            const auto first = first_.segment(row, block.rows());
            if (is_step_) return void(block.col(0) = first);
            block.col(0) = (score_.segment(row, block.rows()) - kPi / 2).square();
            write_cosines(first, block.rightCols(block.cols() - 1));
          }};
}

// The derivative of cos(k t) is -k sin t U_(k-1)(cos t). Clenshaw's recurrence sums the U.
Vector Curve::rise(const Vector& coefficients) const {
  if (is_step_) return coefficients[0] * first_.array() * (first_.array() - 1);
  Vector found(rows());
  Eigen::Array<double, kBlockRows, 1> twice, next, after;
  twice.setZero();
  for (Index row = 0; row < rows(); row += kBlockRows) {
    const Index size = std::min(kBlockRows, rows() - row);
    const auto first = first_.segment(row, size).array();
    twice.head(size) = 2 * first, next.setZero(), after.setZero();
    for (Index k = coefficients.size() / 2 * 2; k > 0; k -= 2) {
      after = (k < coefficients.size() ? k * coefficients[k] : 0.0) + twice * next - after;
      next = (k - 1) * coefficients[k - 1] + twice * after - next;
    }
    found.segment(row, size) = 2 * coefficients[0] * (score_.segment(row, size) - kPi / 2) -
                               ((1 - first) * (1 + first)).max(0).sqrt() * next.head(size);
  }
  return found;
}

// The terms follow the cosines' own recurrence, and never leave the registers.
Vector cosine_sums(VectorView first, VectorView r, Index count) {
  constexpr int kPacks = 4, kRun = kPacks * Pack::kSize;
  Matrix lanes = Matrix::Zero(Pack::kSize, count);
  for (Index row = 0; row < r.size(); row += kRun) {
    double cosines[kRun] = {}, values[kRun] = {};
    std::copy_n(first.data() + row, std::min<Index>(kRun, r.size() - row), cosines);
    std::copy_n(r.data() + row, std::min<Index>(kRun, r.size() - row), values);
    Pack twice[kPacks], before[kPacks], terms[kPacks];
    NPMC_UNROLL
    for (int p = 0; p < kPacks; ++p) {
      const Pack cosine = Pack::load(cosines + p * Pack::kSize);
      twice[p] = cosine + cosine, before[p] = Pack::load(values + p * Pack::kSize);
      terms[p] = before[p] * cosine;
    }
    for (double *to = lanes.data(), *end = to + lanes.size(); to < end; to += Pack::kSize) {
      (Pack::load(to) + ((terms[0] + terms[1]) + (terms[2] + terms[3]))).store(to);
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) {
        const Pack next = mul_add(twice[p], terms[p], -before[p]);
        before[p] = terms[p], terms[p] = next;
      }
    }
  }
  return lanes.colwise().sum();
}

}  // namespace npmc
