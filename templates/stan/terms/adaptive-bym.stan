{% extends "stan/terms/_adaptive.stan" %}

{% block derived %}
{{ super() -}}
array[p] vector[{{ "1" if connected else "n_centred" }}] spare;  // the shifts that centring takes from the fields
{% endblock %}

{% block build %}
{
{{ self.guess() -}}
matrix[n, p] drawn = given_data_jacobian(spatial_raw, learned * tau, information{{ " + is_island * tau" if free_islands }}, pull, {{ plan }}, substitution, place);
for (d in 1:p) {
vector[n] u = drawn[:, d];
{% if connected %}
spare[d, 1] = standard_shift_jacobian(u, information[:, d], pull[:, d]);
spatial[d] = u - mean(u);
{% else %}
for (k in 1:n_centred) {
int count = first_centred[k + 1] - first_centred[k];
array[count] int i = segment(centred, first_centred[k], count);
spare[d, k] = standard_shift_jacobian(u[i], information[i, d], pull[i, d]);
u[i] = u[i] - mean(u[i]);
}
spatial[d] = u;
{{ field.add_contrast("spatial") -}}
{% endif %}
{{ field.total }}[:, d] += spatial[d];
}
}
{% endblock %}

{% block adaptive_densities %}
target += 0.5 * p * log_det_laplacian(to_matrix(learned), to_matrix(anchor), {{ plan }});
for (d in 1:p) {
{{ field.icar_density("spatial[d]", "sd_spatial[d]", weights="edge_a, edge_b, learned") -}}
spare[d] ~ std_normal();  // a dummy, which keeps the change of variable one-to-one
}
{% endblock %}
