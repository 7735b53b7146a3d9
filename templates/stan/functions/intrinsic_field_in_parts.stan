// A field that sums to zero within each part of the map. An island is {{ "free" if free_islands else "0" }}.
vector intrinsic_field_jacobian(vector raw, vector prior_precision, vector information, vector residual, array[] int member, array[] int part_size) {
  vector[rows(residual)] field = rep_vector(0, rows(residual));
  int next_member = 1;
  int next_raw = 1;
  for (count in part_size) {
    array[count] int i = segment(member, next_member, count);
{% if free_islands %}
    if (count == 1) {
      real precision = prior_precision[i[1]] + information[i[1]];
      jacobian += -0.5 * log(precision);
      field[i[1]] = raw[next_raw] / sqrt(precision);
      next_raw += 1;
    } else {
{% endif %}
      vector[count] u = deviations_jacobian(segment(raw, next_raw, count - 1), prior_precision[i], information[i], residual[i]);
      field[i] = u - sum(u) / count;
      next_raw += count - 1;
{% if free_islands %}
    }
{% endif %}
    next_member += count;
  }
  return field;
}
