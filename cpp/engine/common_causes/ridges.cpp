#include "engine/common_causes/ridges.hpp"

#include "engine/common_causes/curve.hpp"
#include "engine/table/shapes.hpp"
#include "support/linalg.hpp"
#include "support/tall.hpp"

namespace npmc {
namespace {

// The periodogram has so many frequencies along each column, this far apart. A wave halfway
// between two of them keeps five sixths of its correlation.
constexpr Index kFrequencies = 3;
constexpr double kFrequencyStep = 1.2;
// What a line leaves of a step is most like a wave of this frequency.
constexpr double kStepFrequency = 2.2;
// The starts are sought in no more cells than this.
constexpr Index kSurveyCells = 40'000;
// What a wave and a line must gain, as chi-squares.
constexpr double kWavePrice = 2.5, kLinePrice = 4;
// Along one column; a score of several gets half as many waves.
constexpr Index kMostRidgeWaves = 64;
// A wave needs so many distinct rows, but a column of few values may have so many waves.
constexpr Index kRowsPerWave = 5, kFewestWaves = 4;
// A step doubles its slope in about two of these, and must get as sharp as the rows are many.
constexpr Index kNewtonSteps = 20;
// A border with so many of its own rows for each slope can spare those that the slopes learn by
// heart, as a logistic regression can (Peduzzi et al., 1996).
constexpr double kRowsPerSlope = 10;
// A curve spans so many standard deviations of its score on each side.
constexpr double kCurveReach = 4;

Matrix cosines_and_sines(const Matrix& phases) {
  Matrix both(phases.rows(), 2 * phases.cols());
  both << phases.array().cos(), phases.array().sin();
  return both;
}

// How many of some nested gains repay their price, and their worth.
std::pair<Index, double> worth_keeping(const Vector& gains) {
  std::pair<Index, double> best{1, -kInfinity};
  double sum = 0;
  for (Index k = 0; k < gains.size(); ++k) {
    if ((sum += gains[k] - kWavePrice) > best.second) best = {k + 1, sum};
  }
  return best;
}

// Shifts and scales a score and its slopes, so that it runs from 0 to pi. Returns its range before.
double spread_over_waves(Vector& score, Vector& slopes) {
  score.array() -= slopes[0];
  const double reach = kCurveReach * score.norm() / std::sqrt(score.size()),
               low = std::max(score.minCoeff(), -reach),
               range = std::max(std::min(score.maxCoeff(), reach) - low, 1e-9);
  slopes[0] = -low, slopes *= kPi / range;
  score = (score.array() - low) * (kPi / range);
  return range;
}

}  // namespace

Ridges::Ridges(const RunningFit& fit, const CanonicalTable& table, const Indices& places,
               const Vector& values, Rules& rules)
    : fit_(fit), rules_(rules) {
  // A factor's first line is the mean of each level. Indicators and normal scores follow, as there
  // is room.
  for (Index k = -1; k < kMaxContrasts; ++k) {
    for (const Index place : places) {
      const std::vector<Feature>& features = table.features_at(place);
      const Index own = k + !table.is_nominal(place);
      if (own >= length(features) - table.is_nominal(place) ||
          length(columns_) == most_lines(table.rows()))
        continue;
      places_.push_back(place);
      if (own >= 0) {
        columns_.emplace_back(features[own].values());
        continue;
      }
      const Vector& means = made_.emplace_back(level_means(table, place, values));
      columns_.emplace_back(means);
      // The residuals no longer show a factor's order, which a rule needs for its first cut.
      rules.add_axis([&means](Index stride) -> Vector { return on_grid(means, stride); }, {place});
    }
  }
  lines_.setOnes(fit.residuals.size(), 1 + length(columns_));
  lattice_.setZero(lines_.cols(), kFrequencies * length(columns_) + 1);
  for (Index j = 0; j < length(columns_); ++j) {
    lines_.col(1 + j) = on_grid(columns_[j], fit.stride);
    for (Index k = 0; k < kFrequencies; ++k)
      lattice_(1 + j, kFrequencies * j + k) = (k + 1) * kFrequencyStep;
  }
  survey_ = ceil_div(lines_.size(), kSurveyCells), surveyed_ = strided(lines_, survey_);
  const Index count = lattice_.cols();
  waves_.resize(surveyed_.rows(), 2 * count);
  waves_.col(count - 1).setOnes(), waves_.col(2 * count - 1).setZero();
  first_cosines_.resize(surveyed_.rows(), length(columns_));
  spread_.setIdentity(lines_.cols(), lines_.cols());
  for (Index j = 0; j < length(columns_); ++j) {
    auto cos = waves_.middleCols(kFrequencies * j, kFrequencies).array(),
         sin = waves_.middleCols(count + kFrequencies * j, kFrequencies).array();
    const auto line = surveyed_.col(1 + j).array();
    cos.col(0) = (kFrequencyStep * line).cos(), sin.col(0) = (kFrequencyStep * line).sin();
    for (Index k = 1; k < kFrequencies; ++k) {
      cos.col(k) = cos.col(k - 1) * cos.col(0) - sin.col(k - 1) * sin.col(0);
      sin.col(k) = sin.col(k - 1) * cos.col(0) + cos.col(k - 1) * sin.col(0);
    }
    Vector own = lines_.col(1 + j), slopes = spread_.col(1 + j);
    spread_over_waves(own, slopes);
    spread_.col(1 + j) = slopes, first_cosines_.col(j) = first_cosine(strided(own, survey_));
  }
  const RunningFit::Trial linear = fit.trial(
      {Matrix(0, lines_.cols()), tall_cross(lines_, lines_), tall_cross(lines_, fit.residuals)});
  slopes_ = linear.coefficients, slopes_[0] = 0;
  clear_ = (slopes_.array().square() * lines_.rows() > kLinePrice * fit.noise(linear.gains.sum()))
               .select(slopes_, 0);
  clear_ *= kStepFrequency * std::sqrt(lines_.rows()) / std::max(in_own_rows(clear_).norm(), 1e-9);
}

Matrix Ridges::needed_lines() const {
  Indices needed;
  for (Index j = 0; j < lines_.cols(); ++j) {
    if (j <= Rules::kLeadingAxes || clear_[j] != 0) needed.push_back(j);
  }
  return take_columns(lines_, needed);
}

Vector Ridges::score(const Vector& slopes, Index stride) const {
  Vector sum = Vector::Constant(strided(columns_[0], stride).size(), slopes[0]);
  for (Index j = 1; j < slopes.size(); ++j) {
    if (slopes[j] != 0) sum += slopes[j] * on_grid(columns_[j - 1], stride);
  }
  return sum;
}

Vector Ridges::in_own_rows(const Vector& slopes) const {
  Vector sum = Vector::Constant(lines_.rows(), slopes[0]);
  for (Index j = 1; j < slopes.size(); ++j) {
    if (slopes[j] != 0) sum += slopes[j] * lines_.col(j);
  }
  return sum;
}

Ridges::Ridge Ridges::strongest_curve() const {
  const Vector residuals = strided(fit_.residuals, survey_);
  const Index rows = residuals.size();
  const double noise = fit_.noise();
  Ridge best{};
  double most = -kInfinity;
  for (Index j = 1; j < lines_.cols(); ++j) {
    const Vector sums =
        cosine_sums(first_cosines_.col(j - 1), residuals, std::min(rows / 6, kMostRidgeWaves));
    const auto [count, worth] = worth_keeping(sums.cwiseAbs2() / (rows * noise));
    if (worth > most + 1e-6) most = worth, best = {spread_.col(j), count + 1};
  }
  return best;
}

// The peak of the periodogram |sum r exp(i w'z)|^2 among the sums of two frequencies. One is from
// the lattice. The other is too, or follows the strongest lines, and later is the peak so far.
Ridges::Ridge Ridges::strongest_wave() const {
  const Vector residuals = strided(fit_.residuals, survey_);
  const Index count = lattice_.cols();
  Vector peak = lattice_.col(0);
  double height = 0;
  const auto climb = [&](const Matrix& from, const Matrix& waves, double bar) {
    const Matrix weighted = waves.array().colwise() * residuals.array(),
                 sums = &waves == &waves_ ? symmetric_cross(weighted, waves_)
                                          : Matrix(tall_cross(waves_, weighted).transpose());
    const double before = height;
    for (Index b = 0; b < count; ++b) {
      for (Index a = 0, k = from.cols(); a < k; ++a) {
        for (const double sign : {1, -1}) {
          const double power = square(sums(a, b) - sign * sums(k + a, count + b)) +
                               square(sums(k + a, b) + sign * sums(a, count + b));
          if (power > std::max(height, before + bar) * (1 + 1e-9) + 1e-9 &&
              !(from.col(a) + sign * lattice_.col(b)).isZero())
            peak = from.col(a) + sign * lattice_.col(b), height = power;
        }
      }
    }
    return height > before;
  };
  // The clear slopes, and the signs of the 1, 2, ... steepest.
  const Indices order = stable_order(-slopes_.cwiseAbs());
  Matrix led = Matrix::Zero(lines_.cols(), std::min(lines_.cols(), 1 + 2 * kFrequencies));
  led.col(0) = clear_;
  for (Index k = 1; k < led.cols(); ++k) {
    if (const double slope = slopes_[order[k - 1]]; slope != 0)
      led.row(order[k - 1]).tail(led.cols() - k).setConstant(std::copysign(kFrequencyStep, slope));
  }
  fit_.work += waves_.size() * (10 + 0.1 * waves_.cols());
  climb(lattice_, waves_, 0);
  climb(led, cosines_and_sines(product(surveyed_, led)), 0);
  const double bar = fit_.unit * fit_.noise() * residuals.size() / 4;
  for (Index step = 0;
       step < led.cols() && climb(Matrix(peak), cosines_and_sines(product(surveyed_, peak)), bar);)
    ++step;
  Vector along = in_own_rows(peak);
  const double range = spread_over_waves(along, peak);
  return {peak, std::lround(range / kPi) + 2};
}

// Rows that repeat both the score and the value, as those of one cluster may, count once. More
// waves would learn them by heart.
Index Ridges::most_waves(const Ridge& ridge) const {
  Vector mixed = strided(fit_.values(), survey_);
  for (Index j = 1; j < surveyed_.cols(); ++j) {
    if (ridge.slopes[j] != 0) mixed += std::sqrt(j + 0.5) * surveyed_.col(j);
  }
  const Index distinct = sort_rows(mixed).count();
  return distinct == mixed.size() ? kMostRidgeWaves
                                  : std::max(kFewestWaves, distinct / kRowsPerWave);
}

// Gauss-Newton steps on the slopes, which are halved where they overshoot. A column joins the score
// if it pays. It stops early if the gain cannot reach the bar, and without a bar it goes on until
// what is left could not move a score.
Cause Ridges::polished(Ridge ridge, double bar) const {
  Ridge best = ridge;
  Vector fitted;
  double most = -kInfinity;
  const Index room = std::min({lines_.rows() / kRowsPerWave, most_waves(ridge),
                               kMostRidgeWaves / std::clamp<Index>(ridge.width(), 1, 2)});
  for (Index step = 0; step < kNewtonSteps; ++step) {
    Vector along = in_own_rows(ridge.slopes);
    if (ridge.waves) spread_over_waves(along, ridge.slopes);
    const Curve curve(along, !ridge.waves);
    RunningFit::Sums sums = fit_.sums_of(curve.shapes(std::min(room, 3 * ridge.waves / 2 + 3)));
    if (ridge.waves) {
      const Vector gains = fit_.trial(sums).gains;
      ridge.waves = worth_keeping(gains / fit_.noise(gains.sum())).first;
      sums = sums.head(ridge.waves);
    }
    const Blockwise shapes = curve.shapes(ridge.waves);
    const RunningFit::Trial trial = fit_.trial(sums);
    const double gain = trial.gains.sum(), noise = fit_.noise(gain),
                 worth = gain - kWavePrice * noise * ridge.waves;
    if (worth <= most) {
      if (worth > most - noise) break;
      ridge = {(ridge.slopes + best.slopes) / 2, best.waves};
      continue;
    }
    best = ridge, most = worth, fitted = fit_.fitted(shapes, trial);
    // The fit's tangent along a slope is that line times the rise.
    const Vector rise = curve.rise(trial.coefficients), squares = rise.cwiseAbs2(),
                 pulls = tall_cross(lines_, rise.cwiseProduct(fit_.residuals - fitted));
    // A curve has no use for a shift or a scale, so its steepest slope stays.
    const Index steepest = 1 + stable_order(-ridge.slopes.tail(length(columns_)).cwiseAbs())[0];
    Indices free;
    for (Index j = 0; j < lines_.cols(); ++j) {
      const bool is_in =
          j == 0 || ridge.slopes[j] != 0 ||
          square(pulls[j]) > fit_.part() * noise * lines_.col(j).cwiseAbs2().dot(squares) + 1e-12;
      if (is_in && !(ridge.waves && (j == 0 || j == steepest))) free.push_back(j);
    }
    if (free.empty() || fit_.work > fit_.budget) break;
    const Blockwise both{
        shapes.rows, shapes.count + length(free), [&](Index first, Block block) {
          const Index size = block.rows();
          shapes.fill(first, block.leftCols(shapes.count));
          for (Index k = 0; k < length(free); ++k)
            block.col(shapes.count + k) =
                lines_.col(free[k]).segment(first, size).cwiseProduct(rise.segment(first, size));
        }};
    const RunningFit::Trial newton = fit_.trial(fit_.sums_of(both, sums));
    const double more = newton.gains.tail(length(free)).sum();
    if (more < std::max(std::sqrt(curve.rows()) * noise / 40, bar > 0 ? gain / 100 : 0) ||
        gain + 4 * more < bar)
      break;
    // Two values vary most along the border. Steps that gain no more than chance would there
    // harden it around the exceptions, until none is left to tell the column from the others.
    const double chance = length(free) * fit_.binary_variance(fitted, squares);
    if (more < chance && noise * curve.rows() < kRowsPerSlope * chance) break;
    for (Index k = 0; k < length(free); ++k)
      ridge.slopes[free[k]] += newton.coefficients[shapes.count + k];
  }
  Cause cause{fit_.evidence(fitted),
              fit_.unit + fit_.part() * best.width() + 2 * std::max<Index>(1, best.waves)};
  // One wave more than pays, for the tail of the series.
  cause.at = [this, best](Index stride) {
    return Curve(score(best.slopes, stride), !best.waves).shapes(best.waves + 1).whole();
  };
  cause.again = [this, best] { return polished(best, 0); };
  for (Index j = 0; j < length(places_); ++j) {
    if (best.slopes[1 + j] != 0) cause.places.push_back(places_[j]);
  }
  cause.on_taking = [this, best, read = cause.places] {
    if (best.width() > 1)
      rules_.add_axis([this, best](Index stride) { return score(best.slopes, stride); }, read);
  };
  return cause;
}

Cause Ridges::best(double rival) const {
  const double bar = std::max(2 * fit_.unit, rival / 3) * fit_.noise();
  Cause best = polished(strongest_curve(), bar);
  const auto offer = [&](Cause cause) {
    if (cause.worth() > best.worth() + 1e-6) best = std::move(cause);
  };
  if (length(columns_) > 1) offer(polished(strongest_wave(), bar));
  if (const Ridge step{2 * clear_, 0}; step.width() > 1) offer(polished(step, bar / 2));
  return best;
}

}  // namespace npmc
