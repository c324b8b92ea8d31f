_target_: whispering.Whispering
