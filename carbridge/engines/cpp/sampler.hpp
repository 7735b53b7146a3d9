// Stan's NUTS, with a warm-up that learns the scales from gradients as well as from draws.
//
// Each coordinate's sd is the fourth root of var(draws) / var(gradients), as in Seyboldt, Carlson
// and Carpenter, "Preconditioning Hamiltonian Monte Carlo by minimizing Fisher divergence".
// A handful of draws gives a usable value, so the costly early iterations are few.
#ifndef CARBRIDGE_SAMPLER_HPP
#define CARBRIDGE_SAMPLER_HPP

#include <stan/math/prim/fun/welford_var_estimator.hpp>
#include <stan/mcmc/base_adapter.hpp>
#include <stan/mcmc/hmc/nuts/unit_e_nuts.hpp>
#include <stan/mcmc/stepsize_adaptation.hpp>

#include <functional>

#include "slopes.hpp"
#include "whitened.hpp"

namespace carbridge {

class Sampler {
  static constexpr int kMostDepth = 10, kEarlyDepth = 6, kEarlyIterations = 30;
  static constexpr int kFirstWindow = 8, kMeasurementsAWindow = 8;
  static constexpr int kLeastWindowForSlopes = 30, kSurveysAWindow = 20;

 public:
  Sampler(Whitened& density, stan::rng_t& rng, stan::callbacks::logger& logger, const Vector& start,
          double step_size, std::function<void()> on_iteration)
      : density_(density), logger_(logger), nuts_(density, rng),
        draw_(density.whiten(start), 0, 0), on_iteration_(on_iteration) {
    nuts_.set_nominal_stepsize(step_size);
    nuts_.set_max_depth(kMostDepth);
  }

  Vector position() const { return density_.to_program(draw_.cont_params()); }
  double step_size() const { return nuts_.get_nominal_stepsize(); }

  // The density, acceptance rate, step size, depth, steps, divergence and energy of the last draw.
  std::vector<double> statistics() {
    std::vector<double> values{draw_.log_prob(), draw_.accept_stat()};
    nuts_.get_sampler_params(values);
    return values;
  }

  void step() {
    if (density_.num_params_r()) draw_ = nuts_.transition(draw_, logger_);
    on_iteration_();
  }

  // Windows that grow by half learn the metric, and the last quarter settles the step size.
  void warm_up(int iterations, double acceptance, bool from_scratch, bool with_slopes) {
    tuner_.set_delta(acceptance);
    if (from_scratch) {
      const Vector start = position();
      density_.sd = density_.gradient(start).cwiseAbs().cwiseMax(1).cwiseSqrt().cwiseInverse();
      restart_at(start);
    }
    proposed_ = density_.slopes;
    int done = 0, window = from_scratch ? kFirstWindow : std::max(kFirstWindow, iterations / 4);
    for (const int end = iterations - iterations / 4; done + window <= end; window += window / 2) {
      if (done + window * 5 / 2 > end) window = end - done;
      nuts_.set_max_depth(from_scratch && done < kEarlyIterations ? kEarlyDepth : kMostDepth);
      done += window;
      learn_metric(window, with_slopes && done < end && window >= kLeastWindowForSlopes);
    }
    nuts_.set_max_depth(kMostDepth);
    start_tuning();
    for (; done < iterations; ++done) tuning_step();
    tuner_.complete_adaptation(step_size_);
    nuts_.set_nominal_stepsize(step_size_);
  }

 private:
  void restart_at(const Vector& at) { draw_ = stan::mcmc::sample(density_.whiten(at), 0, 0); }

  void start_tuning() {
    nuts_.seed(draw_.cont_params());
    nuts_.init_stepsize(logger_);
    step_size_ = step_size();
    tuner_.set_mu(std::log(step_size_));
    tuner_.set_gamma(0.15);  // gentler than Stan's, which swings too wildly for short windows
    tuner_.restart();
  }

  void tuning_step() {
    step();
    tuner_.learn_stepsize(step_size_, draw_.accept_stat());
    nuts_.set_nominal_stepsize(step_size_);
  }

  // Slopes that one window proposes are tried on the next one's draws before they are taken up.
  void learn_metric(int window, bool proposes_slopes) {
    const int size = density_.num_params_r();
    stan::math::welford_var_estimator draws(size), gradients(size);
    const auto gradient = [&](const Vector& at) { return density_.gradient(at); };
    const int between_measurements = std::max(kFirstWindow, window / kMeasurementsAWindow);
    const std::vector<int>& joint = density_.joint.coordinates;
    const int few = joint.size();
    JointMetric::Matrix joint_draws(few, window), own(few, window), carried(few, window);
    SlopeSurvey survey(density_);
    start_tuning();
    Vector at;
    for (int left = window - 1; left >= 0; --left) {
      tuning_step();
      at = position();
      const Vector here = gradient(at);
      draws.add_sample(at);
      gradients.add_sample(here);
      joint_draws.col(left) = at(joint);
      own.col(left) = here(joint);
      carried.col(left) = proposed_.transpose() * here;
      if (left % between_measurements == 0)
        for (FieldMetric& field : density_.fields) field.measure(at, gradient);
      if (proposes_slopes && few < size && left % (window / kSurveysAWindow) == 0)
        survey.measure(at, here);
    }
    const Vector multiples = best_multiples(own, carried);
    density_.slopes = Slopes(proposed_ * multiples.asDiagonal()).pruned();
    const JointMetric::Matrix joint_gradients = own + multiples.asDiagonal() * carried;

    Vector spread(size), steepness(size);
    draws.sample_variance(spread);
    gradients.sample_variance(steepness);
    for (int j = 0; j < few; ++j) {
      if (!multiples[j]) continue;
      const Vector each = joint_gradients.row(j);
      steepness[joint[j]] = (each.array() - each.mean()).square().sum() / (window - 1);
    }
    for (int i = 0; i < size; ++i)
      if (const double sd = std::pow(spread[i] / steepness[i], 0.25); std::isnormal(sd))
        density_.sd[i] = std::clamp(sd, density_.sd[i] / 100, density_.sd[i] * 100);
    const Vector joint_sd = density_.sd(joint);
    density_.joint.update(joint_sd.cwiseInverse().asDiagonal() * joint_draws,
                          joint_sd.asDiagonal() * joint_gradients);
    for (FieldMetric& field : density_.fields) field.update();
    if (proposes_slopes) proposed_ = survey.slopes(at);
    restart_at(at);
  }

  Whitened& density_;
  stan::callbacks::logger& logger_;
  stan::mcmc::unit_e_nuts<Whitened, stan::rng_t> nuts_;
  stan::mcmc::stepsize_adaptation tuner_;
  stan::mcmc::sample draw_;
  double step_size_ = 1;
  Slopes proposed_;
  std::function<void()> on_iteration_;
};

}  // namespace carbridge

#endif
