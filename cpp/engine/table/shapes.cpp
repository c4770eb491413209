#include "engine/table/shapes.hpp"

#include "engine/directions/blockwise.hpp"
#include "engine/table/knots.hpp"
#include "support/linalg.hpp"

namespace npmc {

void write_cosines(VectorView first, Eigen::Ref<Matrix> waves) {
  if (waves.cols() > 0) waves.col(0) = first;
  if (waves.cols() > 1) waves.col(1) = 2 * first.array().square() - 1;
  for (Index k = 2; k < waves.cols(); ++k)
    waves.col(k) = 2 * first.cwiseProduct(waves.col(k - 1)) - waves.col(k - 2);
}

Matrix cosines(VectorView first, Index count) {
  Matrix waves(first.size(), count);
  write_cosines(first, waves);
  return waves;
}

Vector rank_cosine(const Indices& ranks) {
  const Index n = length(ranks);
  Vector wave(n);
  for (Index i = 0; i < n; ++i) wave[i] = std::cos(kPi * (ranks[i] + 1) / (2 * n));
  return wave;
}

Matrix smooth_functions(const Vector& fitted, const NormalQuantiles& quantiles, Index count) {
  const Index n = fitted.size(), waves = std::max<Index>(0, count - 2);
  const Indices ranks = doubled_ranks((fitted.array() * kTieGrid + kTieOffset).round().matrix());
  const Vector scores = quantiles(ranks);
  Matrix basis(n, 3 + waves);
  basis.leftCols(3) << Vector::Ones(n), scores, scores.cwiseAbs2();
  basis.rightCols(waves) = cosines(rank_cosine(ranks), waves);
  return basis;
}

Vector level_means(const CanonicalTable& table, Index place, const Vector& values) {
  const RowRuns& runs = table.sorted(place);
  const VectorView codes = table.column(place);
  Vector means = Vector::Zero(runs.count()), key(codes.size());
  for (Index i = 0; i < key.size(); ++i) means[static_cast<Index>(codes[i])] += values[i];
  for (Index l = 0; l < runs.count(); ++l) means[l] /= runs.starts[l + 1] - runs.starts[l];
  for (Index i = 0; i < key.size(); ++i) key[i] = means[static_cast<Index>(codes[i])];
  if (key.norm() < 1e-6 * std::sqrt(key.size())) key = table.features_at(place)[0].values();
  return key * (std::sqrt(key.size()) / key.norm());
}

Matrix Side::block(Index first, Index rows, Index shapes, Index stride) const {
  Matrix values(rows, shapes);
  for (Index k = 0; k < shapes; ++k) {
    if (k >= dense_.cols())
      feature_->write_wave(k - dense_.cols(), first, stride, values.col(k));
    else if (stride == 1)
      values.col(k) = dense_.col(k).segment(first, rows);
    else
      values.col(k) = dense_.col(k)(Eigen::seqN(first, rows, stride));
  }
  return values;
}

Matrix Side::sums(MatrixView values) const {
  if (waves_ == 0) return tall_cross(dense_, values);
  return sum_over_blocks(
      values.rows(), 2.0 + values.cols(), Matrix(Matrix::Zero(count(), values.cols())),
      [&](Index first, Index size, Matrix& part) {
        add_small_cross(block(first, size, count()), values.middleRows(first, size), part);
      });
}

Side side_of(const CanonicalTable& table, Index place) {
  const std::vector<Feature>& features = table.features_at(place);
  if (!table.is_nominal(place)) return {features.back(), false, features.back().shape_count()};
  return {features[0], true, std::min(length(features) - 1, kMaxContrasts)};
}

}  // namespace npmc
