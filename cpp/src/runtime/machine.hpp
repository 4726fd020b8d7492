// What the operating system says about this machine.
#pragma once

#include <cstddef>
#include <string>

namespace graphl0::detail {

/// The cores that this process may use, less where OMP_NUM_THREADS says so.
int available_threads();

/// Physical memory in bytes, less where a container or an address-space limit says so.
double machine_memory();

/// Asks for huge pages under a large array, which spares page faults and TLB misses.
void advise_large_pages(void* start, std::size_t bytes);

/// The value of an environment variable, or an empty string.
std::string environment(const char* name);

/// Such as "1.2 GB".
std::string format_bytes(double bytes);

}  // namespace graphl0::detail
