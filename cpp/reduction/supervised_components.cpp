#include "reduction/supervised_components.hpp"

#include "support/linalg.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

// The leading principal axes. With more columns than rows they come from the rows' Gram matrix.
EigenPairs principal_axes(const Columns& columns, const Indices& kept, Index count) {
  if (length(kept) <= columns.rows()) return symmetric_eigen(columns.covariance(kept));
  Matrix centred(columns.rows(), length(kept));
  for (Index a = 0; a < centred.cols(); ++a)
    centred.col(a) = columns.centred(kept[a]).head(columns.rows());
  EigenPairs eigen = symmetric_eigen(outer(centred, centred));
  eigen.vectors = cross(centred, eigen.vectors.leftCols(std::min(count, columns.rows())));
  for (auto axis : eigen.vectors.colwise()) axis.normalize();
  return eigen;
}

}  // namespace

Matrix supervised_components(const Columns& columns, const Indices& candidates, VectorView p_values,
                             const Supervision& supervision, Index count) {
  Indices kept = stable_order(p_values);
  const Index significant = (p_values.array() < supervision.threshold).count();
  kept.resize(
      std::min(length(kept), std::max(significant + supervision.extra, supervision.minimum)));
  for (Index& j : kept) j = candidates[j];
  if (length(kept) == 1) return columns.gather(kept);

  const EigenPairs eigen = principal_axes(columns, kept, count);
  Matrix axes = eigen.vectors.leftCols(std::min(count, eigen.vectors.cols()));
  for (auto axis : axes.colwise()) {
    if (axis[0] < 0) axis = -axis;
  }
  const Matrix components = columns.project(kept, axes);

  // Collinear columns leave components that are nothing but the rounding error of their terms.
  Vector lengths(length(kept));
  for (Index a = 0; a < lengths.size(); ++a) lengths[a] = columns.centred(kept[a]).norm();
  Index real = 1;
  while (real < axes.cols() &&
         components.col(real).norm() > 1e-9 * axes.col(real).cwiseAbs().dot(lengths))
    ++real;
  return components.leftCols(real);
}

}  // namespace npmc
