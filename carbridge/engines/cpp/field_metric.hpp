// Whitens one spatial field by a sparse Cholesky factor of its posterior precision.
//
// With a diagonal metric a field's smoothest waves are hundreds of times slower than its roughest,
// and a trajectory takes as many steps. The precision has the map's pattern, so a few gradients
// measure all of it. A poor measurement costs speed, never correctness.
#ifndef CARBRIDGE_FIELD_METRIC_HPP
#define CARBRIDGE_FIELD_METRIC_HPP

#include <stan/math/prim/fun/Eigen.hpp>

#include <vector>

#include "sum_to_zero.hpp"

namespace carbridge {

using Vector = Eigen::VectorXd;

class FieldMetric {
  using Sparse = Eigen::SparseMatrix<double>;
  using Entries = Sparse::InnerIterator;

 public:
  FieldMetric(int first, int areas, bool sums_to_zero, const std::vector<int>& edges)
      : first_(first), n_(areas), free_(areas - sums_to_zero), precision_(areas, areas) {
    std::vector<Eigen::Triplet<double>> entries;
    for (int i = 0; i < n_; ++i) entries.emplace_back(i, i, 0);
    for (size_t e = 0; e < edges.size(); ++e) {
      if (edges[e] < 0 || edges[e] >= n_) throw std::invalid_argument("An edge leaves its field.");
      entries.emplace_back(edges[e], edges.at(e ^ 1), 0);
    }
    precision_.setFromTriplets(entries.begin(), entries.end());
    measured_ = precision_;
    choose_probes();
  }

  int first() const { return first_; }
  int free() const { return free_; }
  bool ready() const { return precision_.coeff(0, 0) > 0; }
  Eigen::Map<Vector> precision() { return {precision_.valuePtr(), precision_.nonZeros()}; }

  // Adds the curvature at one point to the running mean.
  template <typename Gradient>
  void measure(const Vector& at, Gradient&& gradient) {
    constexpr double step = 1e-5;
    const Vector here = gradient(at);
    Sparse curvature = measured_;
    for (const auto& probe : probes_) {
      // Alternating signs cancel what centring the field adds to every entry.
      Vector nudge = Vector::Zero(n_), moved = at;
      for (size_t k = 0; k < probe.size(); ++k) nudge[probe[k]] = k % 2 ? step : -step;
      moved.segment(first_, free_) += from_areas(nudge);
      const Vector change = to_areas((here - gradient(moved)).segment(first_, free_));
      for (int j : probe)
        for (Entries entry(curvature, j); entry; ++entry)
          entry.valueRef() = change[entry.row()] / nudge[j];
    }
    if (curvature.coeffs().allFinite())
      measured_.coeffs() += (curvature.coeffs() - measured_.coeffs()) / ++measurements_;
  }

  // Takes up what has been measured, with the least ridge that leaves it safely positive definite.
  void update() {
    const Sparse mean = 0.5 * (measured_ + Sparse(measured_.transpose()));
    measurements_ = 0;
    for (double ridge = 2.0 / n_; ridge < 1; ridge *= 2) {
      precision_ = mean;
      precision_.diagonal() *= 1 + ridge;
      if (!factorise()) continue;
      precision_.diagonal() *= 1 + ridge;
      if (factorise()) return;
    }
    precision().setZero();
  }

  bool factorise() {
    const Eigen::SimplicialLLT<Sparse> cholesky(precision_);
    if (cholesky.info() != Eigen::Success) return false;
    root_ = cholesky.matrixL();
    order_ = cholesky.permutationP();
    // A reflection that takes the last axis to the one direction that would change the sum.
    mirror_ = root_.triangularView<Eigen::Lower>().solve(Vector::Ones(n_)).normalized();
    mirror_[n_ - 1] += mirror_[n_ - 1] < 0 ? -1 : 1;
    mirror_.normalize();
    return true;
  }

  Vector to_program(const Vector& white) const {
    Vector x = pad(white);
    root_.transpose().triangularView<Eigen::Upper>().solveInPlace(x);
    return from_areas(order_.transpose() * x);
  }

  Vector pull_back(const Vector& gradient) const {
    Vector x = order_ * to_areas(gradient);
    root_.triangularView<Eigen::Lower>().solveInPlace(x);
    return trim(x);
  }

  Vector whiten(const Vector& values) const {
    return trim(root_.transpose() * (order_ * to_areas(values)));
  }

 private:
  // Areas that share no neighbour can be nudged together.
  void choose_probes() {
    std::vector<int> probe_of(n_, -1), barred_for(n_, -1);
    for (int j = 0; j < n_; ++j) {
      for (Entries near(precision_, j); near; ++near)
        for (Entries far(precision_, near.row()); far; ++far)
          if (probe_of[far.row()] >= 0) barred_for[probe_of[far.row()]] = j;
      size_t probe = 0;
      while (barred_for[probe] == j) ++probe;
      if (probe == probes_.size()) probes_.emplace_back();
      probes_[probe_of[j] = probe].push_back(j);
    }
  }

  Vector to_areas(const Vector& values) const {
    if (free_ == n_) return values;
    Vector field(n_);
    to_zero_sum(values.data(), n_, field.data());
    return field;
  }

  Vector from_areas(const Vector& field) const {
    if (free_ == n_) return field;
    Vector values(free_);
    from_zero_sum(field.data(), n_, values.data());
    return values;
  }

  Vector pad(const Vector& white) const {
    if (free_ == n_) return white;
    Vector x = -2 * mirror_.head(free_).dot(white) * mirror_;
    x.head(free_) += white;
    return x;
  }

  Vector trim(const Vector& x) const {
    if (free_ == n_) return x;
    return x.head(free_) - 2 * mirror_.dot(x) * mirror_.head(free_);
  }

  int first_, n_, free_, measurements_ = 0;
  Sparse precision_, measured_, root_;
  Eigen::PermutationMatrix<-1> order_;
  Vector mirror_;
  std::vector<std::vector<int>> probes_;
};

}  // namespace carbridge

#endif
