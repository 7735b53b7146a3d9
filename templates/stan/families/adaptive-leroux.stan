{% extends "stan/adaptive.stan" %}

{% set independent = "rep_vector(1 - rho[d], n)" if options.homoscedastic == "true" else "(1 - rho[d]) * root_c" %}

{% block adaptive_fields %}
for (d in 1:p) {
real tau = inv_square(sd_spatial[d]);
vector[n] independent = {{ independent }};
{{ field.proper("spatial", "tau", "independent + rho[d] * learned_degree", "tau * (sum(independent) + rho[d] * n_islands)" if has_islands else "tau * sum(independent)") -}}
}
{% endblock %}

{% block adaptive_densities %}
for (d in 1:p) {
// The precision is (diag(own) + rho * the learned Laplacian) / sd^2.
vector[n] own = {{ independent }}{{ " + rho[d] * is_island" if has_islands }};
target += 0.5 * log_det_laplacian(append_row(rho[d] * learned, own), {{ plan }});
target += -0.5 * dot_product(own, square(spatial[d])) / square(sd_spatial[d]);
spatial[d] ~ icar(sd_spatial[d], n, edge_a, edge_b, rho[d] * learned);
}
{% endblock %}
