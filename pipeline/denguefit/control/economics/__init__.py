"""Work out what each schedule averts and costs, and how the strategies compare."""
