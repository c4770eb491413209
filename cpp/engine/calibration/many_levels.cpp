#include "engine/calibration/many_levels.hpp"

#include <map>

#include "support/linalg.hpp"

namespace npmc {

// With these, the error in the mean adds at most a thirtieth to the variance.
constexpr Index kLevelProbes = 32;

LevelScores test_levels(const ScoreTest& test, const RowRuns& levels, const RowWeights& weights) {
  const Clusters& clusters = test.clusters();
  const Vector errors = weights.scaled(test.errors()), residuals = weights.scaled(test.residuals());
  const Index n = errors.size();
  const Vector masses = weights.values(n);
  const auto unit_of = [&](Index row) { return clusters.empty() ? row : clusters.of(row); };
  LevelScores found{false, {}, {}};
  ScoreTest::Cumulants total{0, 0, 0};
  double statistic = 0, crowding = 0;
  Indices level_of(n);
  Vector sizes(levels.count());
  for (Index l = 0; l < levels.count(); ++l) {
    double size = 0, crowd = 0;
    for (Index i = levels.starts[l]; i < levels.starts[l + 1]; ++i)
      size += masses[levels.order[i]], crowd += square(masses[levels.order[i]]);
    sizes[l] = size, crowd /= square(size);
    std::map<Index, double> units;
    double along = 0, first = 0, second = 0, third = 0, skew = 0;
    const auto add = [&](double sum) {
      const double s = sum / std::sqrt(size), q = s * s;
      first += q, second += q * q, third += q * q * q, skew += q * s;
    };
    for (Index i = levels.starts[l]; i < levels.starts[l + 1]; ++i) {
      const Index row = levels.order[i];
      level_of[row] = l;
      along += residuals[row] / std::sqrt(size);
      clusters.empty() ? add(errors[row]) : void(units[unit_of(row)] += errors[row]);
    }
    for (const auto& unit : units) add(unit.second);
    const ScoreTest::Cumulants own{first, 2 * (first * first - second),
                                   8 * (first * first * first - 3 * first * second + 2 * third)};
    found.singly.push_back(test.under_flips(
        square(along), 1, own, crowd, (along < 0 ? -skew : skew) / std::pow(first, 1.5), first));
    found.is_testable |= clusters.empty() ? crowd < 1 - 1e-9 : units.size() > 1;
    total.mean += own.mean, total.variance += own.variance, total.third += own.third;
    statistic += square(along), crowding += crowd;
  }

  const Blockwise flipped{n, kLevelProbes, [&](Index first, Block block) {
                            for (Index i = 0; i < block.rows(); ++i) {
                              const std::uint64_t bits = scattered_bits(unit_of(first + i));
                              for (Index k = 0; k < kLevelProbes; ++k)
                                block(i, k) = test.errors()[first + i] * sign_of(bits, 63 - k);
                            }
                          }};
  const Blockwise left = test.nuisance().left_of(flipped);
  // Per level: the sums of the probes, then of what the projection leaves of them.
  const Matrix sums = sum_over_blocks(
      n, 20.0 * kLevelProbes, Matrix(Matrix::Zero(2 * kLevelProbes, levels.count())),
      [&](Index first, Index size, Matrix& part) {
        Matrix both(size, 2 * kLevelProbes);
        both << flipped.block(first, size), left.block(first, size);
        weights.scale(first, both);
        both.transposeInPlace();
        for (Index i = 0; i < size; ++i) part.col(level_of[first + i]) += both.col(i);
      },
      2);
  const Eigen::ArrayXd values = product(sums.cwiseAbs2(), sizes.cwiseInverse()).array();
  const Eigen::ArrayXd after = values.tail(kLevelProbes), taken = values.head(kLevelProbes) - after;
  const auto spread = [](const Eigen::ArrayXd& draws) {
    return (draws - draws.mean()).square().sum() / (kLevelProbes - 1);
  };
  const double kept = std::clamp(1 - taken.mean() / total.mean, 0.0, 1.0),
               k = kept * levels.count();
  if (!(k > 0.5)) return {false, {}, {}};
  total = {kept * total.mean, kept * total.variance + spread(taken) / kLevelProbes,
           kept * total.third};
  // Clusters that share many levels tie those together, which the sums above leave out.
  if (!clusters.empty() && spread(after) > total.variance) {
    total.third *= square(spread(after) / total.variance);
    total.variance = spread(after);
  }
  found.together = test.under_flips(statistic, k, total, crowding / levels.count(), 0, 0);
  return found;
}

}  // namespace npmc
