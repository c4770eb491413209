#include "independence/count_tests.hpp"

#include <unordered_map>

#include "support/distributions.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// The pooled look has this weight, if it has at most so many degrees of freedom.
constexpr double kPooledWeight = 0.5;
constexpr Index kMostPooledCells = 49;
// Up to so many combinations for each row, they are numbered through a table, and else a hash.
constexpr Index kDensePerRow = 16;
// A variance of counts below this is rounding error.
constexpr double kNoVariance = 1e-9;

struct SideCounts {
  Vector sizes;             // of each level in each stratum
  Vector levels, inverses;  // per stratum: how many occur, and the sum of 1 / size
};

// Dawson's terms for one side of a stratum of n rows.
std::pair<double, double> dawson_terms(double n, double levels, double inverses) {
  return {(levels - 1) * (n - levels) / (n - 1), (n * inverses - square(levels)) / (n - 2)};
}

}  // namespace

CountTests::Labels CountTests::crossed(const Labels& a, const Labels& b) {
  const Index n = length(a.of), combinations = a.count * b.count;
  Labels both{std::vector<std::int32_t>(n), combinations};
  const auto key = [&](Index i) { return a.of[i] * b.count + b.of[i]; };
  if (combinations <= n) {
    for (Index i = 0; i < n; ++i) both.of[i] = static_cast<std::int32_t>(key(i));
    return both;
  }
  std::int32_t count = 0;
  const auto number = [&](auto numbers) {
    for (Index i = 0; i < n; ++i) {
      std::int32_t& own = numbers[key(i)];
      both.of[i] = (own = own ? own : ++count) - 1;
    }
  };
  if (combinations <= kDensePerRow * n) {
    number(std::vector<std::int32_t>(combinations));
  } else {
    number(std::unordered_map<Index, std::int32_t>());
  }
  both.count = count;
  return both;
}

CountTests::CountTests(MatrixView x) {
  Labels rows{std::vector<std::int32_t>(x.rows()), 1};
  for (Index j = 0; j < x.cols(); ++j) {
    is_holey_.push_back(x.col(j).hasNaN());
    Labels& own = columns_.emplace_back(Labels{rows.of, 0});
    for (const double code : x.col(j)) {
      if (code == code) own.count = std::max(own.count, static_cast<Index>(code) + 1);
    }
    for (Index i = 0; i < x.rows(); ++i)
      own.of[i] = static_cast<std::int32_t>(x(i, j) == x(i, j) ? x(i, j) : own.count);
    own.count += is_holey_[j];
    rows = crossed(rows, own);
  }
  std::vector<double> counts(rows.count);
  for (const std::int32_t label : rows.of) ++counts[label];
  // Equal rows become one, with their count.
  std::vector<double> kept;
  for (Index i = 0; i < x.rows(); ++i) {
    if (counts[rows.of[i]] == 0) continue;
    for (Labels& own : columns_) own.of[kept.size()] = own.of[i];
    kept.push_back(counts[rows.of[i]]), counts[rows.of[i]] = 0;
  }
  for (Labels& own : columns_) own.of.resize(kept.size());
  counts_ = Vector::Map(kept.data(), length(kept));
}

CountTests::Labels CountTests::labels_of(const Indices& columns) const {
  if (columns.empty()) return {std::vector<std::int32_t>(counts_.size()), 1};
  Labels all = columns_.at(columns[0]);
  for (Index k = 1; k < length(columns); ++k) all = crossed(all, columns_.at(columns[k]));
  return all;
}

CountOutcome CountTests::test(const Indices& first, const Indices& second,
                              const Indices& given) const {
  const Labels x = labels_of(first), y = labels_of(second), strata = labels_of(given);
  const Labels of_x = crossed(strata, x), of_y = crossed(strata, y), cells = crossed(of_x, y);
  Vector counts = counts_;
  for (const Indices* columns : {&first, &second, &given}) {
    for (const Index j : *columns) {
      for (Index i = 0; i < counts.size() && is_holey_[j]; ++i)
        counts[i] *= columns_[j].of[i] + 1 < columns_[j].count;
    }
  }
  // From here on there is an entry for each cell that holds rows, with one of those rows.
  Vector sizes = Vector::Zero(cells.count);
  Indices filled;
  for (Index i = 0; i < counts.size(); ++i) {
    if (sizes[cells.of[i]] == 0 && counts[i] > 0) filled.push_back(i);
    sizes[cells.of[i]] += counts[i];
  }
  const auto totals_by = [&](const Labels& labels) {
    Vector totals = Vector::Zero(labels.count);
    for (const Index i : filled) totals[labels.of[i]] += sizes[cells.of[i]];
    return totals;
  };
  const auto margins_of = [&](const Labels& labels) {
    SideCounts found{totals_by(labels), Vector::Zero(strata.count), Vector::Zero(strata.count)};
    std::vector<bool> is_counted(labels.count);
    for (const Index i : filled) {
      if (is_counted[labels.of[i]]) continue;
      is_counted[labels.of[i]] = true;
      ++found.levels[strata.of[i]], found.inverses[strata.of[i]] += 1 / found.sizes[labels.of[i]];
    }
    return found;
  };
  const Vector totals = totals_by(strata);
  const SideCounts a = margins_of(of_x), b = margins_of(of_y);
  CountOutcome found{0, 0, totals.sum(), a.levels.maxCoeff() > 1, b.levels.maxCoeff() > 1};

  // Pearson's statistic is n (sum of O^2 / (a b) - 1).
  double statistic = -found.rows, mean = 0, variance = 0;
  for (const Index i : filled)
    statistic += totals[strata.of[i]] * square(sizes[cells.of[i]]) /
                 (a.sizes[of_x.of[i]] * b.sizes[of_y.of[i]]);
  for (Index s = 0; s < strata.count; ++s) {
    const double n = totals[s];
    if (a.levels[s] < 2 || b.levels[s] < 2) continue;
    mean += n * (a.levels[s] - 1) * (b.levels[s] - 1) / (n - 1);
    if (n < 3) continue;
    const auto [nu, sigma] = dawson_terms(n, a.levels[s], a.inverses[s]);
    const auto [mu, tau] = dawson_terms(n, b.levels[s], b.inverses[s]);
    variance += n * n / (n - 1) * sigma * tau;
    if (n > 3) variance += 2 * n / (n - 3) * (nu - sigma) * (mu - tau);
  }
  if (mean == 0) return found;
  // A multiple of a chi-square with those two moments (Satterthwaite, 1946).
  if (variance > kNoVariance)
    found.log_p = log_chi_square_tail(std::max(0.0, 2 * mean * statistic / variance),
                                      2 * square(mean) / variance);
  found.explained = std::max(0.0, statistic - mean) /
                    (found.rows * (std::min(a.levels.maxCoeff(), b.levels.maxCoeff()) - 1));
  const Index r = x.count - 1, c = y.count - 1;
  if (given.empty() || r * c > kMostPooledCells) return found;

  // Each stratum adds its excess over the expected counts, whose covariance is the Kronecker
  // product of diag(a) - a a' / n and the same for b, over n - 1. The last levels add nothing.
  Matrix by_x = Matrix::Zero(r + 1, strata.count), by_y = Matrix::Zero(c + 1, strata.count),
         excess = Matrix::Zero(c + 1, r + 1), covariance = Matrix::Zero(r * c, r * c);
  for (const Index i : filled) {
    const double size = sizes[cells.of[i]];
    by_x(x.of[i], strata.of[i]) += size, by_y(y.of[i], strata.of[i]) += size;
    excess(y.of[i], x.of[i]) += size;
  }
  for (Index s = 0; s < strata.count; ++s) {
    const double n = totals[s];
    const auto spread = [&](const Matrix& by, Index k, Index l) {
      return by(k, s) * ((k == l) - by(l, s) / n);
    };
    for (Index k = 0; k < r && n > 0; ++k) {
      excess.col(k) -= by_y.col(s) * (by_x(k, s) / n);
      for (Index l = 0; l <= k && n > 1; ++l) {
        const double own = spread(by_x, k, l) / (n - 1);
        for (Index p = 0; p < c && own != 0; ++p) {
          for (Index q = 0; q < c; ++q)
            covariance(k * c + p, l * c + q) += own * spread(by_y, p, q);
        }
      }
    }
  }
  const OrderedCholesky factor(covariance, kNoVariance, kNoVariance);
  if (factor.rank() == 0) return found;
  const Matrix kept = excess.topLeftCorner(c, r);
  const double pooled = factor.whiten(Vector::Map(kept.data(), r * c)).squaredNorm();
  // By Simes' rule, since a p-value of counts can be 1, which would silence a Cauchy combination.
  const double log_pooled = log_chi_square_tail(pooled, factor.rank());
  found.log_p = std::min({found.log_p - std::log(1 - kPooledWeight),
                          log_pooled - std::log(kPooledWeight), std::max(found.log_p, log_pooled)});
  return found;
}

}  // namespace npmc
