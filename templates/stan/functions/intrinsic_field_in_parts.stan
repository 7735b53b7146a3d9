// A field that sums to zero within each part of the map. An island is {{ "free" if free_islands else "0" }}.
vector intrinsic_field_jacobian(vector raw, real tau, vector degree, vector residual, vector residual_var, real extra_var, array[] int member, array[] int part_size) {
  vector[rows(degree)] field = rep_vector(0, rows(degree));
  int next_member = 1;
  int next_raw = 1;
  for (count in part_size) {
    array[count] int i = segment(member, next_member, count);
{% if free_islands %}
    if (count == 1) {
      real precision = tau + inv(residual_var[i[1]] + extra_var);
      jacobian += -0.5 * log(precision);
      field[i[1]] = raw[next_raw] / sqrt(precision);
      next_raw += 1;
    } else {
{% endif %}
      vector[count] u = deviations_jacobian(segment(raw, next_raw, count - 1), tau, degree[i], residual[i], residual_var[i], extra_var);
      field[i] = u - sum(u) / count;
      next_raw += count - 1;
{% if free_islands %}
    }
{% endif %}
    next_member += count;
  }
  return field;
}
