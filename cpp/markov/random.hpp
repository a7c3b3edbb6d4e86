// A counter-based generator: each number is a hash of (seed, particle, counter), so it does not
// matter which thread asks for it, or when. The hash is the output function of SplitMix64.
#pragma once

#include <cstdint>

namespace upwind {

inline std::uint64_t random_bits(std::uint64_t key, std::uint64_t counter) {
  std::uint64_t z = key + (counter + 1) * 0x9e3779b97f4a7c15U;
  z = (z ^ z >> 30U) * 0xbf58476d1ce4e5b9U;
  z = (z ^ z >> 27U) * 0x94d049bb133111ebU;
  return z ^ z >> 31U;
}

inline std::uint64_t particle_key(std::uint64_t seed, std::uint64_t particle) {
  return random_bits(random_bits(seed, 0), particle);
}

// Uniform on [0, 1), from the upper 53 bits.
inline double unit_interval(std::uint64_t bits) {
  return static_cast<double>(static_cast<std::int64_t>(bits >> 11U)) * 0x1p-53;
}

}  // namespace upwind
