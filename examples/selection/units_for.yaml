_target_: units_for.UnitsFor
phones: [s, z, ʃ, f]
