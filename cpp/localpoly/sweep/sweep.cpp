#include "localpoly/sweep/sweep.hpp"

namespace npmc {

void sweep(const SweepTask& task, const SweepSink& sink) {
  if (task.smoother.degree <= kMaxSweepDegree) {
    return is_gaussian(task.smoother.kernel) ? sweeping::gaussian(task, sink)
                                             : sweeping::polynomial(task, sink);
  }
  const std::vector<double> unknown(kSweepChunk, kNaN);
  for (Index first = task.span.first; first < task.span.last; first += kSweepChunk) {
    const Span points{first, std::min(first + kSweepChunk, task.span.last)};
    if (!sink(points, unknown.data(), unknown.data())) return;
  }
}

sweeping::Block sweeping::next_block(const SweepTask& task, Index first, double half_width) {
  const double* begin = task.points + first;
  const auto run_of = [&](const auto& condition) {
    return std::partition_point(begin, task.points + task.span.last, condition) - begin;
  };
  const double median = begin[run_of([&](double x) { return x - *begin <= 1.8 * half_width; }) / 2];
  if (median - *begin <= half_width) {
    return {first + run_of([&](double x) { return x - median <= half_width; }), median};
  }
  // Sparse points lead up to a dense part. They get a block of their own.
  const Index count = run_of([&](double x) { return median - x > half_width; });
  return {first + count, begin[count / 2]};
}

namespace sweeping {
namespace {

template <int kDegree>
NPMC_INLINE void solve_pack(const SweepTask& task, const Windows<kDegree>& windows, double limit,
                            double* values, double* leverages) {
  MomentSolver<kDegree + 1> solver;
  Pack powers[kDegree + 1];
  NPMC_UNROLL
  for (int k = 0; k <= kDegree; ++k) {
    NPMC_UNROLL
    for (int l = 0; l <= k; ++l) solver.gram(k, l) = windows.weighted[k + l];
    solver.response(k) = windows.responses[k];
    solver.magnitude(k) = windows.magnitudes[k];
    powers[k] = k == 0 ? 1.0 : powers[k - 1] * windows.offset;
  }
  solver.factor();
  auto [value, leverage] = solver.estimate(powers);
  if (kDegree > 0 && task.term > 0) {
    // Differentiate the basis `term` times, dividing by term! on the way.
    for (int order = 1; order <= task.term; ++order) {
      NPMC_UNROLL
      for (int k = kDegree; k > 0; --k) powers[k] = powers[k - 1] * (k / (order * task.bandwidth));
      powers[0] = 0.0;
    }
    value = solver.estimate(powers).value;
  }
  solver.if_trusted(value, leverage, limit).store(values);
  leverage.store(leverages);
}

}  // namespace

template <int kDegree>
void solve(const SweepTask& task, const Windows<kDegree>* windows, Index count, double limit,
           double* values, double* leverages) {
  for (Index i = 0; i < count; i += Pack::kSize)
    solve_pack(task, *windows++, limit, values + i, leverages + i);
}

template void solve(const SweepTask&, const Windows<0>*, Index, double, double*, double*);
template void solve(const SweepTask&, const Windows<1>*, Index, double, double*, double*);
template void solve(const SweepTask&, const Windows<2>*, Index, double, double*, double*);
template void solve(const SweepTask&, const Windows<3>*, Index, double, double*, double*);

}  // namespace sweeping
}  // namespace npmc
