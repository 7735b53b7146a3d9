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
{
// The diseases' residuals, pooled by their precision, are what the shared field should explain.
vector[n] pooled = rep_vector(0, n);
real total = 0;
real extra_var = 0;
for (d in 1:p) {
real own_var = var_noise[d]{{ " + var_obs" if likelihood == "gaussian" }}{{ " + (d <= n_specific ? %s / mean(degree) : 0)" % squared("var_specific[d]") if "specific" in fields }};
real pooling = loading[d] / (own_var + n * square(level_sd[d]));
pooled += pooling * (crude[:, d] - eta[:, d]);
total += pooling * loading[d];
extra_var += square(pooling) * own_var;
}
{{ field.intrinsic("shared_field", "1 / " ~ squared("var_shared"), at="", data="inv(total) * pooled, pooled_var, extra_var / square(total)") -}}
}
for (d in 1:p) {
eta[:, d] += loading[d] * shared_field;
}
{% if "specific" in fields %}
for (d in 1:n_specific) {
{{ field.intrinsic("specific", "1 / " ~ squared("var_specific[d]")) -}}
}
{% endif %}
{% endblock %}

{% block densities %}
{{ field.icar_density("shared_field", scale("var_shared")) -}}
{% if "specific" in fields %}
for (d in 1:n_specific) {
{{ field.icar_density("specific[d]", scale("var_specific[d]")) -}}
}
{% endif %}
{% endblock %}

{% block generated %}
vector[p] shared_fraction;  // of the variance across areas
for (d in 1:p) {
real common = variance(loading[d] * shared_field);
{% if "specific" in fields %}
real own = variance(noise[d]) + (d <= n_specific ? variance(specific[d]) : 0);
{% else %}
real own = variance(noise[d]);
{% endif %}
shared_fraction[d] = common / (common + own);
}
{% endblock %}
