// One leg of one chain, in the working folder. stan.py is the other side.
//
// It reads request.json and inits.json. It writes draws.bin, a row of doubles for each draw (the
// sampler's statistics, then each node), and result.json, with the nodes' shapes and its state.
#include <stan/callbacks/stream_logger.hpp>
#include <stan/io/json/json_data.hpp>
#include <stan/services/util/create_rng.hpp>
#include <stan/services/util/initialize.hpp>

#include <rapidjson/document.h>
#include <rapidjson/istreamwrapper.h>

#include <fstream>
#include <map>
#include <numeric>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "sampler.hpp"

stan::model::model_base& new_model(stan::io::var_context&, unsigned int seed, std::ostream*);

namespace carbridge {

using Json = rapidjson::Value;
using Program = stan::model::model_base;

Vector to_vector(const Json& numbers) {
  Vector values(numbers.Size());
  for (int i = 0; i < values.size(); ++i) values[i] = numbers[i].GetDouble();
  return values;
}

template <typename Numbers>
std::string to_json(const Numbers& numbers) {
  std::ostringstream text;
  text.precision(17);
  for (size_t i = 0; i < numbers.size(); ++i) text << (i ? "," : "") << numbers[i];
  return "[" + text.str() + "]";
}

stan::json::json_data read_values(const char* path) {
  std::ifstream file(path);
  return stan::json::json_data(file);
}

// Writes the nodes that were asked for, and nothing else.
class Recorder {
 public:
  Recorder(const Program& program, const Json& nodes, stan::rng_t& rng)
      : program_(program), rng_(rng) {
    file_.exceptions(std::ios::failbit | std::ios::badbit);
    std::vector<std::string> names;
    std::vector<std::vector<size_t>> dims;
    program.get_param_names(names);
    program.get_dims(dims);
    std::vector<size_t> starts{0};
    for (const auto& shape : dims)
      starts.push_back(starts.back() + std::accumulate(shape.begin(), shape.end(), size_t{1},
                                                       std::multiplies<>()));
    for (const Json& node : nodes.GetArray()) {
      const size_t i = std::find(names.begin(), names.end(), node.GetString()) - names.begin();
      if (i == names.size()) throw std::invalid_argument(std::string("No node ") + node.GetString());
      spans_.emplace_back(starts[i], starts[i + 1] - starts[i]);
      shapes += (shapes.empty() ? "" : ",") + to_json(dims[i]);
    }
  }

  void record(const std::vector<double>& statistics, Vector at) {
    stan::math::nested_rev_autodiff scope;  // frees the twins' scratch space
    try {
      program_.write_array(rng_, at, values_, true, true, &std::cout);
    } catch (const std::domain_error& error) {  // what was not reached stays NaN
      std::cout << error.what() << "\n";
    }
    write(statistics.data(), statistics.size());
    for (const auto& [start, size] : spans_) write(values_.data() + start, size);
  }

  void close() { file_.close(); }

  std::string shapes;

 private:
  void write(const double* values, size_t count) {
    file_.write(reinterpret_cast<const char*>(values), count * sizeof(double));
  }

  const Program& program_;
  stan::rng_t& rng_;
  std::ofstream file_{"draws.bin", std::ios::binary};
  std::vector<std::pair<size_t, size_t>> spans_;
  Vector values_;
};

// Each parameter's unconstrained coordinates.
std::map<std::string, std::vector<int>> coordinates_by_parameter(const Program& program) {
  std::vector<std::string> names;
  program.unconstrained_param_names(names, false, false);
  std::map<std::string, std::vector<int>> coordinates;
  for (size_t i = 0; i < names.size(); ++i)
    coordinates[names[i].substr(0, names[i].find('.'))].push_back(i);
  return coordinates;
}

Whitened untuned_density(const Program& program, const Json& fields) {
  auto parameters = coordinates_by_parameter(program);
  std::vector<FieldMetric> metrics;
  std::vector<bool> taken(program.num_params_r());
  for (const Json& field : fields.GetArray()) {
    const std::vector<int>& own = parameters[field["parameter"].GetString()];
    const int first = field["first"].GetInt(), areas = field["areas"].GetInt();
    const bool sums_to_zero = field["sums_to_zero"].GetBool();
    for (int i = first; i < first + areas - sums_to_zero; ++i) {
      if (taken[own.at(i)]) throw std::invalid_argument("Two fields overlap.");
      taken[own[i]] = true;
    }
    std::vector<int> edges;
    for (const Json& area : field["edges"].GetArray()) edges.push_back(area.GetInt());
    metrics.emplace_back(own.at(first), areas, sums_to_zero, edges);
  }
  std::multimap<size_t, std::vector<int>> by_size;
  for (const auto& [name, own] : parameters) by_size.emplace(own.size(), own);
  std::vector<int> joint;
  for (const auto& [size, own] : by_size)
    if (joint.size() + size <= JointMetric::kMostCoordinates)
      for (int i : own)
        if (!taken[i]) joint.push_back(i);
  return {program, Vector::Ones(taken.size()), metrics, {joint}};
}

// Slopes travel as a list of row, column and value, again and again.
std::vector<double> flattened(const Slopes& slopes) {
  std::vector<double> numbers;
  for (int j = 0; j < slopes.cols(); ++j)
    for (Slopes::InnerIterator entry(slopes, j); entry; ++entry)
      numbers.insert(numbers.end(), {1.0 * entry.row(), 1.0 * j, entry.value()});
  return numbers;
}

void restore_slopes(Whitened& density, const Vector& numbers) {
  Vector is_joint = Vector::Zero(density.sd.size());
  is_joint(density.joint.coordinates).setOnes();
  std::vector<Eigen::Triplet<double>> entries;
  for (long k = 0; k + 2 < numbers.size(); k += 3) {
    const double i = numbers[k], j = numbers[k + 1];
    if (!(i >= 0 && i < is_joint.size() && j >= 0 && j < density.slopes.cols()) || is_joint[long(i)])
      throw std::invalid_argument("The chain's state is damaged.");
    entries.emplace_back(i, j, numbers[k + 2]);
  }
  density.slopes.setFromTriplets(entries.begin(), entries.end());
}

void restore_metric(Whitened& density, const Json& state) {
  density.sd = to_vector(state["inv_metric__"]).cwiseSqrt();
  if (state.HasMember("slopes__")) restore_slopes(density, to_vector(state["slopes__"]));
  if (!state.HasMember("joint_root__")) return;
  const Vector root = to_vector(state["joint_root__"]);
  if (root.size() == density.joint.root.size()) density.joint.root.reshaped() = root;
  const Vector saved = to_vector(state["field_precision__"]);
  long used = 0;
  for (FieldMetric& field : density.fields) {
    const long size = field.precision().size();
    if (used + size > saved.size()) return;
    field.precision() = saved.segment(used, size);
    if (!field.factorise()) field.precision().setZero();
    used += size;
  }
}

std::string describe_state(Whitened& density, const Sampler& sampler) {
  std::vector<double> precisions;
  for (FieldMetric& field : density.fields)
    for (double entry : field.precision()) precisions.push_back(entry);
  return "\"position__\":" + to_json(sampler.position()) +
         ",\"step_size__\":" + to_json(std::vector{sampler.step_size()}) +
         ",\"inv_metric__\":" + to_json(density.sd.cwiseAbs2().eval()) +
         ",\"joint_root__\":" + to_json(Vector(density.joint.root.reshaped())) +
         ",\"slopes__\":" + to_json(flattened(density.slopes)) +
         ",\"field_precision__\":" + to_json(precisions);
}

void run(const Json& request) {
  stan::callbacks::stream_logger logger(std::cout, std::cout, std::cout, std::cout, std::cout);
  const unsigned int seed = request["seed"].GetUint();
  stan::rng_t rng = stan::services::util::create_rng(seed, 1);
  auto data = read_values(request["data"].GetString());
  Program& program = new_model(data, seed, &std::cout);
  Whitened density = untuned_density(program, request["fields"]);
  Recorder recorder(program, request["nodes"], rng);

  const Json& state = request["state"];
  const bool tuned = state.HasMember("inv_metric__");
  if (tuned) restore_metric(density, state);
  Vector start;
  if (state.HasMember("position__")) {
    start = to_vector(state["position__"]);
  } else {
    stan::callbacks::writer unused;
    start = stan::math::to_vector(stan::services::util::initialize(
        program, read_values("inits.json"), rng, 2, false, logger, unused));
  }

  const int warmup = request["warmup"].GetInt(), draws = request["draws"].GetInt();
  const int thin = request["thin"].GetInt();
  const long between_reports = 1 + (warmup + static_cast<long>(draws) * thin) / 100;
  long done = 0;
  Sampler sampler(density, rng, logger, start, tuned ? state["step_size__"][0].GetDouble() : 1, [&] {
    if (++done % between_reports == 0) std::cout << "Iteration: " << done << std::endl;
  });
  if (warmup && start.size())
    sampler.warm_up(warmup, request["acceptance"].GetDouble(), !tuned, request["slopes"].GetBool());
  for (int draw = 0; draw < draws; ++draw) {
    for (int skipped = 0; skipped < thin; ++skipped) sampler.step();
    recorder.record(sampler.statistics(), sampler.position());
  }

  // At points that the caller chooses, the density and its gradient stand in for the statistics.
  for (const Json& point : request["points"].GetArray()) {
    Vector gradient;
    std::vector<double> values{density.log_density(to_vector(point), gradient)};
    values.insert(values.end(), gradient.begin(), gradient.end());
    recorder.record(values, to_vector(point));
  }
  recorder.close();
  std::ofstream result("result.json");
  result.exceptions(std::ios::failbit | std::ios::badbit);
  result << "{\"shapes\":[" << recorder.shapes << "],\"state\":{"
         << describe_state(density, sampler) << "}}" << std::flush;
}

}  // namespace carbridge

int main() {
#ifdef __GLIBC__
  // Otherwise every long vector is mapped and unmapped afresh, many times a step.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 512 << 20);
#endif
  try {
    std::ifstream file("request.json");
    rapidjson::IStreamWrapper stream(file);
    rapidjson::Document request;
    if (request.ParseStream<rapidjson::kParseFullPrecisionFlag>(stream).HasParseError())
      throw std::invalid_argument("The chain's state is damaged.");
    carbridge::run(request);
  } catch (const std::exception& error) {
    std::cout << "Stopped: " << error.what() << std::endl;
    return 1;
  }
}
