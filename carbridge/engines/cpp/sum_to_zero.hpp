// Stan's sum_to_zero_constrain, an isometry from n - 1 values to n, and its transpose.
#ifndef CARBRIDGE_SUM_TO_ZERO_HPP
#define CARBRIDGE_SUM_TO_ZERO_HPP

#include <cmath>
#include <vector>

namespace carbridge {

inline const double* helmert_weights(int n) {
  static std::vector<double> weights{0};
  for (double i = weights.size(); i < n; ++i) weights.push_back(1 / std::sqrt(i * (i + 1)));
  return weights.data();
}

inline void to_zero_sum(const double* free, int n, double* field) {
  const double* weight = helmert_weights(n);
  double later = 0;
  for (int i = n - 1; i > 0; --i) {
    double step = free[i - 1] * weight[i];
    field[i] = later - i * step;
    later += step;
  }
  field[0] = later;
}

inline void from_zero_sum(const double* field, int n, double* free) {
  const double* weight = helmert_weights(n);
  double earlier = 0;
  for (int i = 1; i < n; ++i) {
    earlier += field[i - 1];
    free[i - 1] = (earlier - i * field[i]) * weight[i];
  }
}

}  // namespace carbridge

#endif
