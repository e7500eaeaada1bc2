"""`gir.check`: the joint distribution test of a kernel, on many short chains."""
