#include "smoothing/sweep.hpp"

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

}  // namespace npmc
