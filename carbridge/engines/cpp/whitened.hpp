// A program's density after a linear change of variable, under which NUTS needs no metric.
#ifndef CARBRIDGE_WHITENED_HPP
#define CARBRIDGE_WHITENED_HPP

#include <stan/model/gradient.hpp>
#include <stan/model/model_base.hpp>

#include <vector>

#include "field_metric.hpp"
#include "joint_metric.hpp"

namespace carbridge {

struct Whitened {
  const stan::model::model_base& program;
  Vector sd;
  std::vector<FieldMetric> fields;
  JointMetric joint;

  size_t num_params_r() const { return sd.size(); }

  double log_density(const Vector& at, Vector& gradient) const {
    double value;
    stan::model::gradient(program, at, value, gradient, &std::cout);
    return value;
  }

  // NaN where the program rejects the point.
  Vector gradient(const Vector& at) const {
    Vector slopes;
    try {
      log_density(at, slopes);
    } catch (const std::domain_error&) {
      slopes.setConstant(at.size(), NAN);
    }
    return slopes;
  }

  Vector to_program(const Vector& white) const {
    return by_field(&FieldMetric::to_program, white, mixed(white, joint.root).cwiseProduct(sd));
  }
  Vector pull_back(const Vector& gradient) const {
    return by_field(&FieldMetric::pull_back, gradient, mixed(gradient.cwiseProduct(sd), joint.root));
  }
  Vector whiten(const Vector& at) const {
    return by_field(&FieldMetric::whiten, at, mixed(at.cwiseQuotient(sd), joint.root.inverse()));
  }

 private:
  Vector mixed(Vector values, const JointMetric::Matrix& by) const {
    values(joint.coordinates) = Vector(by * Vector(values(joint.coordinates)));
    return values;
  }

  Vector by_field(Vector (FieldMetric::*map)(const Vector&) const, const Vector& from,
                  Vector result) const {
    for (const FieldMetric& field : fields)
      if (field.ready())
        result.segment(field.first(), field.free()) =
            (field.*map)(from.segment(field.first(), field.free()));
    return result;
  }
};

}  // namespace carbridge

// This is how Stan's sampler reaches a model.
template <>
inline void stan::model::gradient(const carbridge::Whitened& density, const Eigen::VectorXd& white,
                                  double& value, Eigen::VectorXd& slopes, callbacks::logger&) {
  value = density.log_density(density.to_program(white), slopes);
  slopes = density.pull_back(slopes);
}

#endif
