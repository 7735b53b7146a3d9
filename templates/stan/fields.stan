{# How fields are declared, built from raw values, and given their densities. #}
{% set edges = "edge_a, edge_b, weight" %}
{% set rank = "n - 1" if connected else "field_rank" %}
{% set parts = "" if connected else ", member, part_size" %}
{% set own_information = "information / var_obs" if likelihood == "gaussian" else "information" %}
{% set measured = "measured" if likelihood == "gaussian" else "information" %}
{% set seen = "blurred" if noise else measured %}

{% macro shaped(field, rows) -%}
{{ "matrix[%s, %s]" % (rows, sizes[field.dim]) if field.dim else "vector[%s]" % rows }}
{%- endmacro %}

{% macro raw(field) %}
{{ shaped(field, "n" if not field.intrinsic else "n - 1" if connected else "n_free") }} {{ field.name }}_raw;
{% if field.intrinsic and contrasts %}
{{ shaped(field, "n_contrasts") }} {{ field.name }}_contrast;  // between the map's parts; flat
{% endif %}
{% endmacro %}

{% macro add_contrast(name, column="") %}
{% if contrasts %}
{{ name }}{{ column }} += contrast_design * {{ name }}_contrast{{ column }};
{% endif %}
{% endmacro %}

{% macro intrinsic(name, prior, column="[:, d]", information=seen ~ "[:, d]", residual="crude[:, d] - eta[:, d]") %}
{{ name }}{{ column }} = intrinsic_field_jacobian({{ name }}_raw{{ column }}, {{ prior }}, {{ information }}, {{ residual }}{{ parts }});
{{ add_contrast(name, column) -}}
{% endmacro %}

{% macro proper(name, prior, mean_precision, d="d", residual="") %}
{% set column = "[:, %s]" % d %}
{{ name }}{{ column }} = proper_field_jacobian({{ name }}_raw{{ column }}, {{ prior }}, {{ seen }}{{ column }}, crude{{ column }} - eta{{ column }}{{ residual }}, {{ mean_precision }});
{% endmacro %}

{% macro car(name, d="d", residual="") %}
{{ proper(name, "prec_spatial[%s] * degree" % d, "prec_spatial[%s] * (sum(degree) - 2 * alpha[%s] * sum(weight))" % (d, d), d, residual) -}}
{% endmacro %}

{# Fields with precision D x Lambda - W x Cross. #}
{% macro correlated(Sigma, Lambda, Cross) %}
spatial = correlated_fields_jacobian(spatial_raw, {{ Sigma }}, degree, {{ seen }}, crude - eta, sum(degree) * {{ Lambda }} - 2 * sum(weight) * {{ Cross }});
{% endmacro %}

{% macro icar_density(value, scale, column="[:, d]", weights=edges) %}
{{ value }}{{ column }} ~ {{ "laplace_icar" if laplace else "icar" }}({{ scale }}, {{ rank }}, {{ weights }});
{% if free_islands %}
{{ value }}{{ column.replace(":", "island") or "[island]" }} ~ {{ "double_exponential" if laplace else "normal" }}(0, {{ scale }});
{% endif %}
{% endmacro %}

{% macro car_density(value, precision, alpha) %}
{{ value }} ~ car({{ precision }}, {{ alpha }}, {{ edges }}, degree, spectrum);
{% endmacro %}

{% macro covariance_outputs() %}
matrix[p, p] corr = quad_form_diag(Sigma, inv_sqrt(diagonal(Sigma)));
{% endmacro %}
