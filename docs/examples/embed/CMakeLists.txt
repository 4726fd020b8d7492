cmake_minimum_required(VERSION 3.22)
project(embed LANGUAGES CXX)

find_package(graphl0 0.1 REQUIRED)
find_package(Threads REQUIRED)  # For this example's own std::async.

add_executable(embed embed.cpp)
target_link_libraries(embed PRIVATE graphl0::graphl0 Threads::Threads)

add_executable(learn learn.cpp)
target_link_libraries(learn PRIVATE graphl0::graphl0)
