{% extends "stan/base.stan" %}

{% macro scale(variance) %}{{ variance if laplace else "sqrt(%s)" % variance }}{% endmacro %}
{% macro squared(variance) %}{{ "square(%s)" % variance if laplace else variance }}{% endmacro %}

{% block derived %}
{% if "delta" in settled %}
vector[p] loading = [delta, 1 / delta]';
{% else %}
vector[p] loading = exp(log_loading - sum(log_loading) / p);
{% endif %}
vector[p] sd_noise = sqrt(var_noise);
{% endblock %}

{% block fields %}
{% if "specific" in fields %}
// A disease's own field blurs what its data say of the shared one.
matrix[n, p] informs = blurred;
for (d in 1:n_specific) {
informs[:, d] ./= 1 + blurred[:, d] .* ({{ squared("var_specific[d]") }} ./ degree);
}
{% endif %}
{% set informs = "informs" if "specific" in fields else "blurred" %}
vector[n] pooled = {{ informs }} * square(loading);
{{ field.intrinsic("shared_field", "degree / " ~ squared("var_shared"), "", "pooled", "(%s .* (crude - eta)) * loading ./ pooled" % informs) -}}
eta += shared_field * loading';
{% if "specific" in fields %}
for (d in 1:n_specific) {
{{ field.intrinsic("specific", "degree / " ~ squared("var_specific[d]")) -}}
}
eta[:, :n_specific] += specific;
{% endif %}
{% endblock %}

{% block densities %}
{{ field.icar_density("shared_field", scale("var_shared"), "") -}}
{% if "specific" in fields %}
for (d in 1:n_specific) {
{{ field.icar_density("specific", scale("var_specific[d]")) -}}
}
{% endif %}
{% endblock %}

{% block generated %}
vector[p] shared_fraction;  // of the variance across areas
for (d in 1:p) {
real common = variance(loading[d] * shared_field);
{% if "specific" in fields %}
real own = variance(noise[:, d]) + (d <= n_specific ? variance(specific[:, d]) : 0);
{% else %}
real own = variance(noise[:, d]);
{% endif %}
shared_fraction[d] = common / (common + own);
}
{% endblock %}
