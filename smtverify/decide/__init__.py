"""The trusted decisions: inclusion, post-hat, inductiveness, replay and certificates."""
