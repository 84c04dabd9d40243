%% Ordinary Erlang around terms/Basket.hk.
-module(my_app).

-export([total/1]).

-spec total(#{Name :: term() => Price :: non_neg_integer()}) -> non_neg_integer().
total(Basket) -> my_app_basket_api:total(maps:values(Basket)).
