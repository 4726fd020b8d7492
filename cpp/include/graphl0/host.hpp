// The machine, and what a program lends to the engine.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "graphl0/progress.hpp"

namespace graphl0 {

namespace detail {
struct Blas;
}

/// For work that has no result until it ends, such as preparing a table.
struct Host {
  std::optional<int> threads{};                ///< As in FitConfig, as is the next.
  std::optional<std::int64_t> memory_limit{};  ///< Work that needs more is refused.
  Callback poll{};  ///< An exception from it ends the work. Its answer is ignored.
  const detail::Blas* blas = nullptr;  ///< For the Python bindings, in place of the linked one.
};

/// The cores that this process may use, less where OMP_NUM_THREADS says so.
int available_threads();

/// Physical memory in bytes, less where a container or an address-space limit says so.
double machine_memory();

/// The bytes that a call may use if it has no memory_limit.
double usable_memory();

/// The instruction set in use, which the environment variable GRAPHL0_SIMD can lower.
const char* simd();

/// Such as "1.2 GB".
std::string format_bytes(double bytes);

}  // namespace graphl0
