{% extends "stan/terms/_adaptive.stan" %}

{% block precision %}
// A field's precision is (diag(own) + the Laplacian of tie) / sd^2.
matrix[n, p] own = {{ "rep_matrix(1 - rho', n)" if options.homoscedastic == "true" else "root_c * (1 - rho')" }}{{ " + is_island * rho'" if has_islands }};
matrix[n_edges, p] tie = learned * rho';
{% endblock %}

{% block build %}
{
{{ self.guess() -}}
{{ self.precision() -}}
matrix[n, p] held = information + diag_post_multiply(own, tau);
matrix[n, p] drawn = given_data_jacobian(spatial_raw, diag_post_multiply(tie, tau), held, pull, {{ plan }}, substitution, place);
for (d in 1:p) {
// Only the prior can tell the field's mean from the intercept, so the mean takes its scale.
real mean_sd = inv_sqrt(tau[d] * sum(own[:, d]));
log_jacobian(log(mean_sd));
spatial[d] = with_mean(drawn[:, d], own[:, d], mean_sd * standard_shift_jacobian(drawn[:, d], held[:, d], pull[:, d]));
{{ field.total }}[:, d] += spatial[d];
}
}
{% endblock %}

{% block adaptive_densities %}
{
{{ self.precision() -}}
target += 0.5 * log_det_laplacian(tie, own, {{ plan }});
for (d in 1:p) {
target += -0.5 * dot_product(own[:, d], square(spatial[d])) / square(sd_spatial[d]);
spatial[d] ~ icar(sd_spatial[d], n, edge_a, edge_b, tie[:, d]);
}
}
{% endblock %}
