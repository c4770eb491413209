#include "support/simd.hpp"

namespace npmc {

Vector decay_repeatedly(const Vector& exponents, int repeats) {
  Vector values = Vector::Zero(exponents.size());
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (Index i = 0; i + Pack::kSize <= exponents.size(); i += Pack::kSize)
      decay(Pack::load(&exponents[i])).store(&values[i]);
  }
  return values;
}

}  // namespace npmc
