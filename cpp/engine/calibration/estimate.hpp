#pragma once

namespace npmc {

// Of an effect, as a share of the response's variance. With its `chance` added it is about `noise`
// times a noncentral chi-square, whose degrees of freedom are chance / noise.
struct Estimate {
  double share = 0;   // unbiased, and so at times negative
  double chance = 0;  // what was taken off for that; 0 if there is no estimate
  double noise = 0;   // the variance of its root, where it is large

  void rescale(double factor) { share *= factor, chance *= factor, noise *= factor; }
};

}  // namespace npmc
