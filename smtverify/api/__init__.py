"""The public functions, which `smtverify` exports."""
