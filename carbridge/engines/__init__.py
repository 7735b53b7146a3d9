"""Programs and the samplers that run them. Nothing here knows of disease mapping."""
