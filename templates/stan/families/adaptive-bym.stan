{% extends "stan/adaptive.stan" %}

{% block adaptive_fields %}
for (d in 1:p) {
{{ field.intrinsic("spatial", "inv_square(sd_spatial[d])", "learned_degree") -}}
}
{% endblock %}

{% block adaptive_densities %}
target += 0.5 * p * log_det_laplacian(learned, {{ plan }});
for (d in 1:p) {
{{ field.icar_density("spatial[d]", "sd_spatial[d]", weights="edge_a, edge_b, learned") -}}
}
{% endblock %}
