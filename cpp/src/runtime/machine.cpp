#include "runtime/machine.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <iomanip>
#include <sstream>
#include <thread>

#ifdef _WIN32
#define NOMINMAX
#include <windows.h>
#else
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif
#ifdef __linux__
#include <sched.h>
#endif

#include "runtime/cgroups.hpp"
#include "runtime/common.hpp"

namespace graphl0 {
namespace {

/// Reading files on every call would show in a bootstrap of small fits.
const detail::CgroupLimits& own_limits() {
  static const detail::CgroupLimits limits = detail::cgroup_limits();
  return limits;
}

double physical_memory() {
#ifdef _WIN32
  MEMORYSTATUSEX status;
  status.dwLength = sizeof(status);
  return GlobalMemoryStatusEx(&status) ? static_cast<double>(status.ullTotalPhys)
                                       : detail::kInfinity;
#else
  const double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  return bytes > 1 ? bytes : detail::kInfinity;
#endif
}

}  // namespace

std::string detail::environment(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): we never set any
  return value != nullptr ? value : "";
}

void detail::advise_large_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  constexpr std::size_t kPage = 4096;
  constexpr std::size_t kWorthwhile = std::size_t{4} << 20U;
  if (bytes < kWorthwhile) return;
  const std::size_t skip = kPage - reinterpret_cast<std::uintptr_t>(start) % kPage;
  madvise(static_cast<char*>(start) + skip, bytes - skip, MADV_HUGEPAGE);
#endif
}

int available_threads() {
#ifdef __linux__
  cpu_set_t allowed;
  double cores = sched_getaffinity(0, sizeof(allowed), &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : static_cast<int>(std::thread::hardware_concurrency());
#else
  double cores = std::thread::hardware_concurrency();
#endif
  cores = std::min(cores, std::ceil(own_limits().cores));
  const long requested = std::strtol(detail::environment("OMP_NUM_THREADS").c_str(), nullptr, 10);
  if (requested > 0) cores = std::min(cores, static_cast<double>(requested));
  return std::max(1, static_cast<int>(cores));
}

double machine_memory() {
  static const double installed = std::min(physical_memory(), own_limits().bytes);
#ifndef _WIN32
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    return std::min(installed, static_cast<double>(limit.rlim_cur));
  }
#endif
  return installed;
}

std::string format_bytes(double bytes) {
  constexpr std::array<const char*, 6> kUnits{"bytes", "kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  while (bytes >= 999.5 && unit + 1 < kUnits.size()) {
    bytes /= 1000;
    ++unit;
  }
  std::ostringstream text;
  text << std::setprecision(3) << bytes << ' ' << kUnits.at(unit);
  return text.str();
}

}  // namespace graphl0
