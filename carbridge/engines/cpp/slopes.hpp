// Finds how the many coordinates' posterior mean moves with each of the few joint ones.
//
// When a field's sd changes, the waves that the data fix must shift to make up for it, and that
// holds the sd back. Carrying them along frees it. Poor slopes cost speed, never correctness.
#ifndef CARBRIDGE_SLOPES_HPP
#define CARBRIDGE_SLOPES_HPP

#include <vector>

#include "whitened.hpp"

namespace carbridge {

class SlopeSurvey {
  using Matrix = JointMetric::Matrix;
  static constexpr double kNudge = 1e-4;
  static constexpr int kMostSteps = 15;
  // These three are in whitened units, where the curvature is about 1.
  static constexpr double kLeastCurvature = 0.02, kNegligiblePull = 1e-3, kNegligibleMove = 0.3;

 public:
  explicit SlopeSurvey(const Whitened& density)
      : density_(density), joint_(density.joint.coordinates) {}

  // Adds the pull that each joint coordinate has on all the others at one point.
  void measure(const Vector& at, const Vector& here) {
    Matrix pulls(at.size(), joint_.size());
    for (size_t j = 0; j < joint_.size(); ++j) {
      const double nudge = kNudge * density_.sd[joint_[j]];
      const Vector moved = at + nudge * Vector::Unit(at.size(), joint_[j]);
      pulls.col(j) = (density_.gradient(moved) - here) / nudge;
    }
    if (!pulls.allFinite()) return;
    if (measurements_++) total_ += pulls;
    else total_ = std::move(pulls);
  }

  Slopes slopes(const Vector& at) const {
    const Vector here = density_.gradient(at);
    std::vector<Eigen::Triplet<double>> entries;
    for (int j = 0; j < total_.cols(); ++j) {
      const double sd = density_.sd[joint_[j]];
      const Vector move = balancing_move(total_.col(j) * sd / measurements_, at, here);
      for (int i = 0; i < move.size(); ++i)
        if (std::pow(move[i] / density_.sd[i], 2) > kNegligibleMove / move.size())
          entries.emplace_back(i, j, move[i] / sd);
    }
    Slopes found(at.size(), joint_.size());
    found.setFromTriplets(entries.begin(), entries.end());
    return found;
  }

 private:
  Vector on_the_others(const Vector& gradient) const {
    Vector white = density_.pull_back(gradient);
    white(joint_).setZero();
    return white;
  }

  // The move of the other coordinates that cancels a pull, by conjugate gradients.
  Vector balancing_move(const Vector& pull, const Vector& at, const Vector& here) const {
    Vector left = on_the_others(pull), direction = left, move = Vector::Zero(at.size());
    for (int step = 0; step < kMostSteps && left.squaredNorm() > kNegligiblePull; ++step) {
      const double nudge = kNudge / direction.norm(), before = left.squaredNorm();
      const Vector moved = at + nudge * density_.to_program(direction);
      const Vector resistance = on_the_others(here - density_.gradient(moved)) / nudge;
      const double curvature = direction.dot(resistance);
      if (!(curvature > kLeastCurvature * direction.squaredNorm())) break;
      move += before / curvature * direction;
      left -= before / curvature * resistance;
      direction = left + left.squaredNorm() / before * direction;
    }
    return density_.to_program(move);
  }

  const Whitened& density_;
  const std::vector<int>& joint_;
  Matrix total_;
  int measurements_ = 0;
};

// The multiple of each column of slopes that leaves its coordinate's gradient steadiest.
// Both tables have a row for each joint coordinate and a column for each draw.
inline Vector best_multiples(const JointMetric::Matrix& own, const JointMetric::Matrix& carried) {
  const JointMetric::Matrix centred = carried.colwise() - carried.rowwise().mean();
  Vector multiples(own.rows());
  for (int j = 0; j < own.rows(); ++j) {
    const double best = -own.row(j).dot(centred.row(j)) / centred.row(j).squaredNorm();
    multiples[j] = best > 0 ? std::min(best, 1.5) : 0;
  }
  return multiples;
}

}  // namespace carbridge

#endif
