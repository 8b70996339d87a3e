// A perceptron with one hidden layer of sigmoids.
#pragma once
#include "windows/moments.h"

PORTABLE float sigmoid(float x) {
    const float small = halvings<OneLane>(fabsf(x) * 1.44269502f);
    return (x < 0 ? small : 1.0f) / (1.0f + small);
}
