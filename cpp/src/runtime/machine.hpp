// What the operating system says about this machine.
#pragma once

#include <cstddef>
#include <string>

#include "graphl0/host.hpp"

namespace graphl0::detail {

/// Asks for huge pages under a large array, which spares page faults and TLB misses.
void advise_large_pages(void* start, std::size_t bytes);

/// The value of an environment variable, or an empty string.
std::string environment(const char* name);

}  // namespace graphl0::detail
