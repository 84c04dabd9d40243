%% A rate limiter that processes share. All of its decisions are those of Limiter.hk.
-module(limiter_server).
-behaviour(gen_server).
-export([start_link/3, take/2]).
-export([init/1, handle_call/3, handle_cast/2]).

-include("limiter_api.hrl").

-type state() :: {#limit{}, limiter_api:bucket()}.

%% Gives `Rate' tokens in each `Milliseconds', and at most `Burst' at once.
-spec start_link(non_neg_integer(), pos_integer(), non_neg_integer()) -> gen_server:start_ret().
start_link(Rate, Milliseconds, Burst) ->
    Period = erlang:convert_time_unit(Milliseconds, millisecond, native),
    gen_server:start_link(?MODULE, #limit{rate = Rate, period = Period, burst = Burst}, []).

-spec take(gen_server:server_ref(), non_neg_integer()) -> ok | {error, exhausted}.
take(Server, Tokens) when is_integer(Tokens), Tokens >= 0 -> gen_server:call(Server, {take, Tokens}).

-spec init(#limit{}) -> {ok, state()}.
init(Limit) -> {ok, {Limit, limiter_api:full(Limit, erlang:monotonic_time())}}.

-spec handle_call({take, non_neg_integer()}, gen_server:from(), state()) -> {reply, ok | {error, exhausted}, state()}.
handle_call({take, Tokens}, _From, {Limit, Bucket} = State) ->
    case limiter_api:take(Limit, erlang:monotonic_time(), Tokens, Bucket) of
        {ok, Rest} -> {reply, ok, {Limit, Rest}};
        {error, _} = Refusal -> {reply, Refusal, State}
    end.

-spec handle_cast(term(), state()) -> {noreply, state()}.
handle_cast(_, State) -> {noreply, State}.
