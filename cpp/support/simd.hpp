// A register of doubles with ordinary operators, over Eigen's portable packet layer.
#pragma once

#include "support/types.hpp"

#if defined(__GNUC__)
#define NPMC_INLINE inline __attribute__((always_inline))
#define NPMC_UNROLL _Pragma("GCC unroll 32")
#else
#define NPMC_INLINE __forceinline
#define NPMC_UNROLL
#endif

namespace npmc {

namespace packet = Eigen::internal;

struct Pack {
  using Native = packet::packet_traits<double>::type;
  static constexpr int kSize = packet::packet_traits<double>::size;

  Native native;

  Pack() = default;
  NPMC_INLINE Pack(double value) : native(packet::pset1<Native>(value)) {}

  static NPMC_INLINE Pack wrap(const Native& value) {
    Pack pack;
    pack.native = value;
    return pack;
  }
  static NPMC_INLINE Pack load(const double* from) { return wrap(packet::ploadu<Native>(from)); }
  // 0, 1, 2, ...
  static NPMC_INLINE Pack lanes() { return wrap(packet::plset<Native>(0.0)); }
  NPMC_INLINE void store(double* to) const { packet::pstoreu(to, native); }
  NPMC_INLINE double operator[](int lane) const {
    double values[kSize];
    store(values);
    return values[lane];
  }
};

// The result of a comparison, one truth value per lane.
struct Mask {
  Pack bits;
};

NPMC_INLINE Pack operator+(Pack a, Pack b) { return Pack::wrap(packet::padd(a.native, b.native)); }
NPMC_INLINE Pack operator-(Pack a, Pack b) { return Pack::wrap(packet::psub(a.native, b.native)); }
NPMC_INLINE Pack operator*(Pack a, Pack b) { return Pack::wrap(packet::pmul(a.native, b.native)); }
NPMC_INLINE Pack operator/(Pack a, Pack b) { return Pack::wrap(packet::pdiv(a.native, b.native)); }
NPMC_INLINE Pack operator-(Pack a) { return Pack::wrap(packet::pnegate(a.native)); }
NPMC_INLINE Pack& operator+=(Pack& a, Pack b) { return a = a + b; }
NPMC_INLINE Pack& operator-=(Pack& a, Pack b) { return a = a - b; }
NPMC_INLINE Pack& operator*=(Pack& a, Pack b) { return a = a * b; }

// a * b + c
NPMC_INLINE Pack mul_add(Pack a, Pack b, Pack c) {
  return Pack::wrap(packet::pmadd(a.native, b.native, c.native));
}
// c - a * b
NPMC_INLINE Pack mul_sub(Pack a, Pack b, Pack c) {
  return Pack::wrap(packet::pnmadd(a.native, b.native, c.native));
}
NPMC_INLINE Pack min(Pack a, Pack b) { return Pack::wrap(packet::pmin(a.native, b.native)); }
NPMC_INLINE Pack max(Pack a, Pack b) { return Pack::wrap(packet::pmax(a.native, b.native)); }
NPMC_INLINE Pack abs(Pack a) { return Pack::wrap(packet::pabs(a.native)); }
NPMC_INLINE double sum(Pack a) { return packet::predux(a.native); }

NPMC_INLINE Mask operator<(Pack a, Pack b) {
  return {Pack::wrap(packet::pcmp_lt(a.native, b.native))};
}
NPMC_INLINE Mask operator<=(Pack a, Pack b) {
  return {Pack::wrap(packet::pcmp_le(a.native, b.native))};
}
NPMC_INLINE Mask operator==(Pack a, Pack b) {
  return {Pack::wrap(packet::pcmp_eq(a.native, b.native))};
}
NPMC_INLINE Mask operator&(Mask a, Mask b) {
  return {Pack::wrap(packet::pand(a.bits.native, b.bits.native))};
}
// a and not b
NPMC_INLINE Mask without(Mask a, Mask b) {
  return {Pack::wrap(packet::pandnot(a.bits.native, b.bits.native))};
}
NPMC_INLINE bool any(Mask mask) { return packet::predux_any(mask.bits.native); }
NPMC_INLINE Pack select(Mask mask, Pack yes, Pack no) {
  return Pack::wrap(packet::pselect(mask.bits.native, yes.native, no.native));
}
// The value where the mask holds, and 0 elsewhere.
NPMC_INLINE Pack where(Mask mask, Pack value) {
  return Pack::wrap(packet::pand(mask.bits.native, value.native));
}
NPMC_INLINE Mask first_lanes(Index count) { return Pack::lanes() < static_cast<double>(count); }

// Transposes a square block of Pack::kSize packs in place.
NPMC_INLINE void transpose(Pack* packs) {
  packet::PacketBlock<Pack::Native, Pack::kSize> block;
  NPMC_UNROLL
  for (int i = 0; i < Pack::kSize; ++i) block.packet[i] = packs[i].native;
  packet::ptranspose(block);
  NPMC_UNROLL
  for (int i = 0; i < Pack::kSize; ++i) packs[i].native = block.packet[i];
}

// Lane k of the result is the sum of the lanes of packs[k]. Overwrites the packs.
NPMC_INLINE Pack lane_sums(Pack* packs) {
  transpose(packs);
  NPMC_UNROLL
  for (int k = 1; k < Pack::kSize; ++k) packs[0] += packs[k];
  return packs[0];
}

// Beyond this exponent decay() is 0. The margin to underflow keeps products of a weight with
// ordinary numbers clear of subnormals, which are slow.
inline constexpr double kMaxDecay = 600.0;

// exp(-exponent) for exponent >= 0.
NPMC_INLINE Pack decay(Pack exponent) {
#if defined(__AVX2__) || (defined(__aarch64__) && defined(EIGEN_VECTORIZE_FMA))
  // Half the work of a general exp, which must also handle overflow and subnormals. With
  // x = k ln 2 - r, exp(-x) = 2^-k exp(r). The series stops at 1e-17 for |r| <= ln(2) / 2, and the
  // rounding constant leaves -k in the low bits of `shifted`.
  constexpr double kRounding = 0x1.8p52;
  const Pack shifted = mul_add(exponent, -1.4426950408889634, kRounding),
             minus_k = shifted - kRounding;
  const Pack r =
      mul_sub(minus_k, 0x1.abc9e3b39803fp-56, mul_sub(minus_k, 0x1.62e42fefa39efp-1, -exponent));
  const Pack r2 = r * r;
  Pack even = 1.0 / 479001600, odd = 1.0 / 6227020800;
  constexpr double kFactorials[] = {1,   1,    2,     6,      24,      120,
                                    720, 5040, 40320, 362880, 3628800, 39916800};
  NPMC_UNROLL
  for (int k = 10; k >= 2; k -= 2) {
    even = mul_add(even, r2, 1 / kFactorials[k]);
    odd = mul_add(odd, r2, 1 / kFactorials[k + 1]);
  }
  // The 1 comes last, so that a weight near 1 is rounded once.
  const Pack series = 1.0 + mul_add(mul_add(odd, r, even), r2, r);
#ifdef __AVX2__
  const __m256i scale = _mm256_slli_epi64(_mm256_castpd_si256(shifted.native), 52);
  const Pack value =
      Pack::wrap(_mm256_castsi256_pd(_mm256_add_epi64(_mm256_castpd_si256(series.native), scale)));
#else
  const int64x2_t scale = vshlq_n_s64(vreinterpretq_s64_f64(shifted.native), 52);
  const Pack value =
      Pack::wrap(vreinterpretq_f64_s64(vaddq_s64(vreinterpretq_s64_f64(series.native), scale)));
#endif
#else
  // Without a fused multiply-add the reduction above would lose digits.
  const Pack value = Pack::wrap(packet::pexp((-min(exponent, kMaxDecay)).native));
#endif
  return where(exponent < kMaxDecay, value);
}

// decay() of the whole packs in a vector, for the tests and for timing.
Vector decay_repeatedly(const Vector& exponents, int repeats);

// The dot product of two arrays whose length is a multiple of Pack::kSize.
NPMC_INLINE double padded_dot(const double* a, const double* b, Index count) {
  Pack even = 0.0, odd = 0.0;
  Index i = 0;
  for (; i + 2 * Pack::kSize <= count; i += 2 * Pack::kSize) {
    even = mul_add(Pack::load(a + i), Pack::load(b + i), even);
    odd = mul_add(Pack::load(a + i + Pack::kSize), Pack::load(b + i + Pack::kSize), odd);
  }
  if (i < count) even = mul_add(Pack::load(a + i), Pack::load(b + i), even);
  return sum(even + odd);
}

}  // namespace npmc
