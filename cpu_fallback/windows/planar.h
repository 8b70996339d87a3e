// The entries of the hand-vectorised moment thresholds.
#pragma once
#include "common/bands.h"

struct MomentRule;

void threshold_planar(int kind, const Band& band, const u8* grey, i32 window, const MomentRule& rule, u8* result);
float largest_variance_planar(Band band, const u8* grey, i32 window);
