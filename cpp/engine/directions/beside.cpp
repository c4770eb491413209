#include "engine/directions/beside.hpp"

#include "engine/directions/subspace.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

class Beside : public Nuisance {
 public:
  Beside(std::shared_ptr<const Nuisance> base, Matrix columns) : base_(std::move(base)) {
    const Vector lengths = columns.colwise().norm();
    added_ = base_->remove_from(std::move(columns));
    multiply_in_place(added_, whitening_of(tall_cross(added_, added_), lengths).coefficients);
    leverages_ = base_->leverages();
    for (const auto& column : added_.colwise()) leverages_ += column.cwiseAbs2();
  }

  Index rank() const override { return base_->rank() + added_.cols(); }
  const Vector& leverages() const override { return leverages_; }
  Matrix remove_from(Matrix columns) const override {
    add_tall_product(added_, -tall_cross(added_, columns), columns);
    return base_->remove_from(std::move(columns));
  }
  Blockwise left_of(const Blockwise& columns) const override {
    return base_->left_of(less_added(columns));
  }
  Residualised residualise(const Blockwise& columns, const Vector& residuals) const override {
    Vector taken;
    Residualised found = base_->residualise(less_added(columns, &taken), residuals);
    found.lengths = (found.lengths.cwiseAbs2() + taken).cwiseSqrt();
    return found;
  }

 private:
  Blockwise less_added(const Blockwise& columns, Vector* taken = nullptr) const {
    const Matrix minus = sum_over_blocks(columns.rows, 0.2 * added_.cols() * columns.count,
                                         Matrix(Matrix::Zero(added_.cols(), columns.count)),
                                         [&](Index first, Index size, Matrix& sums) {
                                           sums -= tall_cross(added_.middleRows(first, size),
                                                              columns.block(first, size));
                                         });
    if (taken) *taken = minus.colwise().squaredNorm();
    return {columns.rows, columns.count, [this, columns, minus](Index first, Block block) {
              columns.fill(first, block);
              add_small_product(added_.middleRows(first, block.rows()), minus, block);
            }};
  }

  std::shared_ptr<const Nuisance> base_;
  Matrix added_;  // orthonormal, and beyond the base
  Vector leverages_;
};

}  // namespace

std::shared_ptr<const Nuisance> beside(std::shared_ptr<const Nuisance> nuisance, Matrix columns) {
  if (!nuisance->basis()) return std::make_shared<Beside>(std::move(nuisance), std::move(columns));
  const auto larger = std::make_shared<Subspace>(*nuisance->basis());
  const Index most = most_directions(columns.rows());
  larger->add(std::move(columns), most);
  return larger;
}

}  // namespace npmc
