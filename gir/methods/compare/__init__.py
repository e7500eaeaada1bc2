"""`compare`: the joint distribution test on draws that the user has already made."""
