#include "engine/dictionary/tensor_space.hpp"

#include "support/linalg.hpp"

namespace npmc {
namespace {

// The factor grows by whole terms of at least so many functions, and within them by panels. The
// products with it skip its zeros in strips.
constexpr Index kLeastStep = 24, kPanel = 48, kStrip = 96;
// Shares of a function's squared length: a ridge, and what it must add to be kept. W loses the
// digits of G's condition number, which the ridge bounds. Nearly collinear surfaces would take them
// all.
constexpr double kTensorRidge = 1e-9, kLeastAdded = 1e-6;
// A short function carries the rounding of the long ones, and counts as this share of the rows.
constexpr double kLeastLength = 0.01;

// The vectors of signs behind the leverages: many, unless each function has so many rows.
constexpr Index kManyProbes = 16, kFewProbes = 4, kRowsForFewProbes = 50;
// The leverages are exact if the rows times the functions are no more than this.
constexpr Index kMostExact = 100'000;

struct TwoSums {
  Matrix lines, others, gram;

  void operator+=(const TwoSums& more) {
    lines += more.lines, others += more.others, gram += more.gram;
  }
};

}  // namespace

auto TensorSpace::line_at(Index line, Index first, Index size) const {
  const BinnedColumn& column = *terms_[lines_[line]].axes[0]->column;
  return ((Eigen::ArrayXd::Map(column.values + first, size) - column.mean) * column.scale).matrix();
}

// Coefficients, laid out for the passes.
struct TensorSpace::Fit {
  Fit(const TensorSpace& space, const Matrix& coefficients)
      : negated_lines(length(space.lines_), coefficients.cols()),
        others(Matrix::Zero(SparseRows::padded(coefficients.cols()), coefficients.rows())) {
    for (Index k = 0; k < negated_lines.rows(); ++k)
      negated_lines.row(k) = -coefficients.row(space.starts_[space.lines_[k]]);
    others.topRows(coefficients.cols()) = coefficients.transpose();
  }

  void subtract(const TensorSpace& space, Index first, Block block) const {
    const bool is_single = space.goes_line_by_line(block.cols());
    if (!is_single) add_small_product(space.lines_at(first, block.rows()), negated_lines, block);
    for (Index k = 0; k < negated_lines.rows() && is_single; ++k)
      block.col(0) += negated_lines(k, 0) * space.line_at(k, first, block.rows());
    space.others_at(first, block.rows()).subtract(others, block);
  }

  Matrix negated_lines, others;
};

TensorSpace::TensorSpace(const Dictionary& dictionary, Tensor absorbed, std::vector<Tensor> terms,
                         const TensorSpace* earlier)
    : dictionary_(dictionary), absorbed_(std::move(absorbed)), terms_(std::move(terms)) {
  roots_ = absorbed_.axes.empty() ? Vector::Constant(1, dictionary.rows())
                                  : absorbed_.axes[0]->column->counts;
  if (!weights().empty())
    roots_ = dictionary.products(absorbed_, weights().roots(dictionary.rows()));
  roots_ = roots_.cwiseSqrt();
  for (Index t = 0; t < length(terms_); ++t) {
    starts_.push_back(width() + terms_[t].size());
    terms_[t].is_line() ? lines_.push_back(t) : void(entries_ += terms_[t].entries());
  }
  means_.resize(levels(), width());
  Index shared = 0;
  while (earlier && earlier->absorbed_.key() == absorbed_.key() &&
         shared < std::min(length(terms_), length(earlier->terms_)) &&
         terms_[shared].key() == earlier->terms_[shared].key())
    ++shared;
  for (Index first = 0, end = 0; first < length(terms_); first = end) {
    // A step ends with the lines, so that a space that adds to them takes them all over.
    do ++end;
    while (end < length(terms_) && starts_[end] - starts_[first] < kLeastStep &&
           (terms_[end].is_line() || !terms_[end - 1].is_line()));
    const Index step = length(steps_);
    if (end <= shared && earlier->steps_[step].first == end) {
      const Index before = length(kept_), rank = earlier->steps_[step].second,
                  count = starts_[end] - starts_[first];
      kept_.assign(earlier->kept_.begin(), earlier->kept_.begin() + rank);
      lengths_.assign(earlier->lengths_.begin(), earlier->lengths_.begin() + rank);
      reserve(before, rank);
      for (Index j = before; j < rank; ++j)
        whitening_.col(j).head(j + 1) = earlier->whitening_.col(j).head(j + 1);
      means_.middleCols(starts_[first], count) = earlier->means_.middleCols(starts_[first], count);
    } else {
      append(first, end);
    }
    steps_.emplace_back(end, length(kept_));
  }
  // The trace of the fit. A function that only the ridge sets apart from the others adds nothing.
  double ridged = 0;
  for (Index j = 0; j < length(kept_); ++j)
    ridged += kTensorRidge * whitening_.col(j)
                                 .head(j + 1)
                                 .cwiseProduct(Vector::Map(lengths_.data(), j + 1))
                                 .squaredNorm();
  rank_ = levels() + length(kept_) - std::lround(ridged);
}

void TensorSpace::append(Index first_term, Index end_term) {
  // The cross-products of the new functions with all so far.
  const Index start = starts_[first_term], count = starts_[end_term] - start;
  Matrix gram(start + count, count);
  std::vector<const Tensor*> others{&absorbed_};
  for (Index t = 0; t < end_term; ++t) {
    others.push_back(&terms_[t]);
    if (t < first_term) continue;
    const Matrix products = dictionary_.products(terms_[t], others);
    const Index own = starts_[t], size = terms_[t].size();
    means_.middleCols(own, size) = products.topRows(levels()).array().colwise() / roots_.array();
    gram.block(0, own - start, own + size, size) = products.bottomRows(own + size);
    gram.block(own, 0, size, own - start) =
        products.middleRows(levels() + start, own - start).transpose();
  }
  Indices filled;
  for (Index j = 0; j < count; ++j) {
    if (gram(start + j, j) > 0) filled.push_back(j);
  }
  for (Index next = 0; next < length(filled); next += kPanel) {
    checkpoint();
    const Indices panel(filled.begin() + next,
                        filled.begin() + std::min(next + kPanel, length(filled)));
    const Index rank = length(kept_);
    Indices functions = panel;
    for (Index& j : functions) j += start;
    Matrix columns = take_columns(gram, panel).topRows(functions.back() + 1);
    const Vector lengths = take_rows(columns, functions)
                               .diagonal()
                               .cwiseMax(kLeastLength * dictionary_.rows())
                               .cwiseSqrt();
    columns -= cross(means_.leftCols(columns.rows()), take_columns(means_, functions));
    const Matrix shared = whiten(take_rows(columns, kept_));
    Matrix left = (take_rows(columns, functions) - tall_cross(shared, shared)).array() /
                  outer(lengths, lengths).array();
    left.diagonal().array() += kTensorRidge;
    const OrderedCholesky factor(left, 0, kLeastAdded);
    const Index added = factor.rank();
    const Matrix own =
        factor.unwhiten(Matrix::Identity(added, added)).array().colwise() / lengths.array();
    Matrix above = Matrix::Zero(rank, added);
    add_small_product(shared, own, above);
    above = unwhiten(above);
    reserve(rank, rank + added);
    whitening_.block(0, rank, rank, added) = -above;
    whitening_.block(rank, rank, added, added) = take_rows(own, factor.kept());
    for (const Index j : factor.kept())
      kept_.push_back(functions[j]), lengths_.push_back(lengths[j]);
  }
}

void TensorSpace::reserve(Index used, Index rank) {
  if (rank <= whitening_.rows()) return;
  // A multiple of the cache's period would make the columns collide there.
  const Index room = round_up(std::min(width(), std::max<Index>(2 * rank, 1024)), 16) + 8;
  Matrix larger(room, room);
  // Only the zeros within a strip of the diagonal are ever read.
  for (Index j = 0; j < room; ++j) larger.col(j).segment(j, std::min(kStrip, room - j)).setZero();
  for (Index j = 0; j < used; ++j) larger.col(j).head(j + 1) = whitening_.col(j).head(j + 1);
  whitening_ = std::move(larger);
}

Matrix TensorSpace::whiten(MatrixView values) const {
  Matrix white(values.rows(), values.cols());
  parallel_spans(
      values.rows(), kStrip, 0.06 * values.size() * values.rows(), [&](Index first, Index last) {
        white.middleRows(first, last - first) =
            tall_cross(whitening_.block(0, first, last, last - first), values.topRows(last));
      });
  return white;
}

Matrix TensorSpace::unwhiten(MatrixView values) const {
  const Index rank = values.rows();
  Matrix result = Matrix::Zero(rank, values.cols());
  parallel_spans(rank, kStrip, 0.06 * values.size() * rank, [&](Index first, Index last) {
    add_tall_product(whitening_.block(first, first, last - first, rank - first),
                     values.bottomRows(rank - first), result.middleRows(first, last - first));
  });
  return result;
}

Matrix TensorSpace::solve(const Matrix& sums) const {
  Matrix absorbed = sums.bottomRows(levels()).array().colwise() / roots_.array();
  const Matrix solved =
      unwhiten(whiten(take_rows(sums.topRows(width()) - cross(means_, absorbed), kept_)));
  Matrix coefficients = Matrix::Zero(sums.rows(), sums.cols());
  for (Index k = 0; k < length(kept_); ++k) coefficients.row(kept_[k]) = solved.row(k);
  absorbed -= product(means_, coefficients.topRows(width()));
  coefficients.bottomRows(levels()) = absorbed.array().colwise() / roots_.array();
  return coefficients;
}

Matrix TensorSpace::lines_at(Index first, Index size) const {
  Matrix block(size, length(lines_));
  for (Index k = 0; k < block.cols(); ++k) block.col(k) = line_at(k, first, size);
  weights().scale(first, block);
  return block;
}

SparseRows TensorSpace::others_at(Index first, Index size) const {
  SparseRows rows(first, size, entries_, weights());
  for (Index t = 0; t < length(terms_); ++t) {
    if (!terms_[t].is_line()) rows.add(terms_[t], starts_[t]);
  }
  rows.add(absorbed_, width());
  return rows;
}

std::pair<Matrix, Matrix> TensorSpace::sums_of(const Blockwise& columns,
                                               const Vector* residuals) const {
  const Index count = columns.count, wide = residuals ? count + 1 : 0;
  const TwoSums zero{Matrix::Zero(length(lines_), count),
                     Matrix::Zero(SparseRows::padded(count), width() + levels()),
                     Matrix::Zero(wide, wide)};
  const auto add = [&](Index first, Index size, TwoSums& sums) {
    Matrix block(size, count + 1);
    columns.fill(first, block.leftCols(count));
    if (!goes_line_by_line(count))
      sums.lines += tall_cross(lines_at(first, size), block.leftCols(count));
    for (Index k = 0; k < length(lines_) && goes_line_by_line(count); ++k)
      sums.lines(k, 0) += line_at(k, first, size).dot(block.col(0));
    others_at(first, size).add_to(sums.others, block.leftCols(count));
    if (!residuals) return;
    block.col(count) = residuals->segment(first, size);
    sums.gram += tall_cross(block, block);
  };
  const TwoSums sums = sum_over_blocks(columns.rows, row_cost(count), zero, add, 4);
  Matrix all = sums.others.topRows(count).transpose();
  for (Index k = 0; k < length(lines_); ++k) all.row(starts_[lines_[k]]) = sums.lines.row(k);
  return {std::move(all), sums.gram};
}

Matrix TensorSpace::less_fit(Matrix columns, const Matrix& coefficients) const {
  const Fit fit(*this, coefficients);
  for_each_block(columns.rows(), row_cost(columns.cols()), [&](Index first, Index size) {
    fit.subtract(*this, first, columns.middleRows(first, size));
  });
  return columns;
}

Matrix TensorSpace::remove_from(Matrix columns) const {
  const Blockwise blocks{columns.rows(), columns.cols(), [&](Index first, Block block) {
                           block = columns.middleRows(first, block.rows());
                         }};
  const Matrix coefficients = solve(sums_of(blocks, nullptr).first);
  return less_fit(std::move(columns), coefficients);
}

Blockwise TensorSpace::less_fit(const Blockwise& columns, const Matrix& coefficients) const {
  const auto fit = std::make_shared<const Fit>(*this, coefficients);
  return {columns.rows, columns.count, [this, fit, columns](Index first, Block block) {
            columns.fill(first, block);
            fit->subtract(*this, first, block);
          }};
}

Blockwise TensorSpace::left_of(const Blockwise& columns) const {
  return less_fit(columns, solve(sums_of(columns, nullptr).first));
}

Residualised TensorSpace::residualise(const Blockwise& columns, const Vector& residuals) const {
  const Index count = columns.count;
  const auto [sums, gram] = sums_of(columns, &residuals);
  const Matrix coefficients = solve(sums);
  // A difference of cross-products is only good to about this share, which bounds their whitening.
  constexpr double kRounding = 1e-10;
  Matrix left = gram.topLeftCorner(count, count) - tall_cross(sums, coefficients);
  left.diagonal() += kRounding * gram.diagonal().head(count);
  return {less_fit(columns, coefficients), std::move(left), gram.diagonal().head(count).cwiseSqrt(),
          gram.col(count).head(count)};
}

Vector TensorSpace::parts(const Vector& coefficients) const {
  Vector squares(length(terms_) + 1);
  for (Index t = 0; t < length(terms_); ++t) {
    const Vector own = coefficients.segment(starts_[t], terms_[t].size());
    const Matrix gram = dictionary_.products(terms_[t], {&terms_[t]});
    const double total = cross(means_.middleCols(starts_[t], own.size()), roots_).col(0).dot(own);
    squares[t] = own.dot(product(gram, own).col(0)) - square(total) / dictionary_.rows();
  }
  const Vector scaled = coefficients.tail(levels()).cwiseProduct(roots_);
  squares[length(terms_)] = scaled.squaredNorm() - square(scaled.dot(roots_)) / dictionary_.rows();
  return squares;
}

Vector TensorSpace::exact_leverages() const {
  const Index n = dictionary_.rows(), count = length(kept_);
  // An orthonormal basis beyond the absorbed levels, and then those levels all in one column.
  const Matrix whitening = unwhiten(Matrix::Identity(count, count));
  Matrix coefficients = Matrix::Zero(width() + levels(), count + 1);
  for (Index k = 0; k < count; ++k) coefficients.row(kept_[k]).head(count) = whitening.row(k);
  Matrix absorbed = -product(means_, coefficients.topRows(width()));
  absorbed.col(count).setOnes();
  coefficients.bottomRows(levels()) = absorbed.array().colwise() / roots_.array();
  return less_fit(Matrix::Zero(n, count + 1), coefficients).rowwise().squaredNorm();
}

const Vector& TensorSpace::leverages() const {
  const Index n = dictionary_.rows();
  return leverages_.get([&] {
    if (n * length(kept_) <= kMostExact) return exact_leverages();
    return probed_leverages(*this, n, kRowsForFewProbes * rank() > n ? kManyProbes : kFewProbes);
  });
}

}  // namespace npmc
