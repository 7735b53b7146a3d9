// A program's density after a linear change of variable, under which NUTS needs no metric.
#ifndef CARBRIDGE_WHITENED_HPP
#define CARBRIDGE_WHITENED_HPP

#include <stan/model/gradient.hpp>
#include <stan/model/model_base.hpp>

#include <vector>

#include "field_metric.hpp"
#include "joint_metric.hpp"

namespace carbridge {

using Slopes = Eigen::SparseMatrix<double>;

struct Whitened {
  const stan::model::model_base& program;
  Vector sd;
  std::vector<FieldMetric> fields;
  JointMetric joint;
  // How far every other coordinate moves along with each joint one: see slopes.hpp.
  Slopes slopes = Slopes(sd.size(), joint.coordinates.size());

  size_t num_params_r() const { return sd.size(); }

  double log_density(const Vector& at, Vector& gradient) const {
    double value;
    stan::model::gradient(program, at, value, gradient, &std::cout);
    return value;
  }

  // NaN where the program rejects the point.
  Vector gradient(const Vector& at) const {
    Vector found;
    try {
      log_density(at, found);
    } catch (const std::domain_error&) {
      found.setConstant(at.size(), NAN);
    }
    return found;
  }

  Vector to_program(const Vector& white) const {
    Vector at = by_field(&FieldMetric::to_program, white, mixed(white, joint.root).cwiseProduct(sd));
    at.noalias() += slopes * Vector(at(joint.coordinates));
    return at;
  }
  Vector pull_back(Vector gradient) const {
    gradient(joint.coordinates) += Vector(slopes.transpose() * gradient);
    return by_field(&FieldMetric::pull_back, gradient, mixed(gradient.cwiseProduct(sd), joint.root));
  }
  Vector whiten(Vector at) const {
    at.noalias() -= slopes * Vector(at(joint.coordinates));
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
                                  double& value, Eigen::VectorXd& found, callbacks::logger&) {
  value = density.log_density(density.to_program(white), found);
  found = density.pull_back(std::move(found));
}

#endif
