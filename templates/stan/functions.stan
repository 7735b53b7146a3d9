{# A blank line ends each function. A program gets the ones that it calls, in this order. #}
{% for name in [
  "icar", "laplace_icar", "car", "leroux", "bcar", "bcar_limits", "givens", "log_det_laplacian",
  "deviations",
  "intrinsic_field" if connected else "intrinsic_field_in_parts",
  "proper_field", "correlated_fields",
] %}
{% include "stan/functions/%s.stan" % name %}

{% endfor %}
