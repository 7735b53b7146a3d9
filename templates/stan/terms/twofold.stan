{% extends "stan/term.stan" %}

{% block data %}
// The ties between cells, which are the first disease's areas and then the second's.
int<lower=1> n_ties;
array[n_ties] int<lower=1, upper=2 * n> tie_a;
array[n_ties] int<lower=1, upper=2 * n> tie_b;
vector<lower=0>[n_ties] tie_weight;
array[n_ties] int<lower=1, upper=4> tie_kind;  // delta[1], delta[2], delta0 or delta3
vector<lower=0>[n] linked;  // each area's summed weights
{% endblock %}

{% block build %}
{
// Only the prior can tell the fields' means from the intercepts.
vector[p] within = 2 * sum(degree) + n - sum(linked) * delta;
real across = -(n * delta0 + sum(linked) * delta3);
matrix[p, p] precision = quad_form_diag([[within[1], across], [across, within[2]]], inv_sqrt(var_spatial));
{% if not moving %}
vector[p] spatial_mean = means_jacobian(spatial_mean_raw, 1, precision, 0, precision);
{% endif %}
vector[n] diagonal_weight = 2 * degree + 1;
for (d in 1:p) {
{% set arguments %}spatial_raw[d], inv(var_spatial[d]), diagonal_weight, {{ field.residual() }}, {{ field.extra_var() }}{% endset %}
spatial[d] = {{ field.proper_field(arguments, "spatial", "d", "precision[d, d]") if moving else "with_mean(deviations_jacobian(%s), diagonal_weight, spatial_mean[d])" % arguments }};
{{ field.total }}[:, d] += spatial[d];
}
}
{% endblock %}

{% block densities %}
// At unit scale the precision is diag(own) plus the Laplacian of the ties, which may be negative.
vector[4] coupling = [delta[1], delta[2], delta0, delta3]';
vector[n_ties] tie = tie_weight .* coupling[tie_kind];
vector[n] either = 2 * degree + 1 - delta0 - delta3 * linked;
vector[2 * n] own = append_row(either - delta[1] * linked, either - delta[2] * linked);
vector[2 * n] u = append_row(inv_sqrt(var_spatial[1]) * spatial[1], inv_sqrt(var_spatial[2]) * spatial[2]);
target += 0.5 * log_det_laplacian(to_matrix(tie), to_matrix(own), entry_origin, removal, term_left, term_right);
target += -0.5 * (dot_product(own, square(u)) + roughness(u, tie_a, tie_b, tie));
target += -0.5 * n * sum(log(var_spatial));  // the Jacobian of the scaling
{% endblock %}
